# What each job asks of Slurm or Grid Engine. null leaves it to the scheduler.
# Options in --cmd override these, as in --cmd "slurm --mem 8G"; --cmd "slurm --config FILE" reads another file.
mem: 2G                       # for each job: a number with K, M, G or T
time: null                    # the limit for each job: HH:MM:SS, D-HH:MM:SS, or a number with s, m, h or d
queue: null                   # a Slurm partition, or a Grid Engine queue
max_jobs_run: null            # the most jobs to run at once
max_array_size: null          # larger arrays go in several parts; null asks the scheduler for its limit
slurm_options: []             # more arguments for sbatch, such as [--account=speech]
grid_engine_options: []       # more arguments for qsub, such as [-P speech]
