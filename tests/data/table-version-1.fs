# format: "exactcoal-table"
# version: 1
# model: "structured"
# parameters: {"n0": "2,2", "sizes": "1,2", "migration": "0,1/2;1/4,0"}
# time_unit: "generations"
# quantity: "joint_sfs(mutations)"
# values: "double"
# arguments: {"mutation_rate": "1"}
3 3 unfolded
0.0 3.9178242547213986 1.5914754695385256 3.189142084178763 1.1565995525727069 0.9875916965818636 1.8201576400811612 1.258909526039228 0.0
1 0 0 0 0 0 0 0 1
