"""Species trees and gene trees, and the states by which a sample can grow into a given tree."""
