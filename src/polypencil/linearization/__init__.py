"""The block Kronecker linearizations of Faßbender, Pérez and Shayanfar, on block templates."""
