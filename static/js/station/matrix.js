/** The rows of a matrix that portal/pages/plot_data.py packed. */
export function unpack({ columns, peak, cells }) {
  const bytes = Int8Array.from(atob(cells), (character) => character.charCodeAt(0));
  const values = Array.from(bytes, (byte) => (peak * byte * Math.abs(byte)) / 127 ** 2);
  return Array.from({ length: values.length / columns }, (_, row) => values.slice(row * columns, (row + 1) * columns));
}
