"""How to fix a design: the sizes that pass, how much headroom it has, and a calculator for one pipe."""
