description: Admixture, two pulses at one time, and a deme that has died out.
time_units: generations
demes:
  - name: A
    epochs:
      - {start_size: 100}
  - name: ghost
    ancestors: [A]
    start_time: 900
    epochs:
      - {start_size: 10, end_time: 60}
  - name: B
    ancestors: [A, ghost]
    proportions: [0.7, 0.3]
    start_time: 200
    epochs:
      - {start_size: 400}
pulses:
  - {sources: [ghost], dest: A, proportions: [0.6], time: 80}
  - {sources: [A], dest: B, proportions: [0.7], time: 80}
