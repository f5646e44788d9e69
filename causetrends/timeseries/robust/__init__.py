"""Tests of long-run ties that allow for noise, bending trends and shared shocks."""
