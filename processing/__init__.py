"""The science of Mohoscope. It needs no Django set-up."""
