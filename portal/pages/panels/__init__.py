"""The plots of the methods that sample no posterior. static/js/plots/panel.js draws them."""
