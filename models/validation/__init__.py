"""Tests of a scenario set, gathered block by block, and the gate that judges them."""
