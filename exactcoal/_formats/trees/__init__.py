"""Species trees and gene trees from Newick, files and tskit."""
