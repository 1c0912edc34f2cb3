package main

import (
	"flag"
	"io"
)

const usage = `coverlsh-beam finds every pair of codes within a Hamming radius, as a job on Apache Beam.
If the codes fit in one machine's memory, "coverlsh pairs" is quicker.

Usage:
  coverlsh-beam pairs -runner RUNNER -bits B -r R -o OUT FILE...
  coverlsh-beam pairs -plan -bits B -r R FILE...
  coverlsh-beam help [beam]

A FILE is a path, a gs:// URL, or a glob of either. It has lines of hex, id,hex or id<TAB>hex,
and may be gzipped. The job writes a<TAB>b<TAB>distance to OUT-NNNNN.tsv, in any order.

Flags:
  -runner RUNNER     prism, flink, dataflow, or another of Beam's runners
  -bits B            the codes are B bits wide
  -r R               the radius: codes match if at most R bits differ
  -o OUT             the output's names start with OUT
  -skip-bad          leave bad rows out and count them, instead of failing
  -plan              print the plan and the predicted shuffle, and run no job
  -max-memory SIZE   a task may hold SIZE, such as 500M or 4G (default 1G)
  -max-shuffle SIZE  refuse to shuffle more (default: 200 times the codes and ids, or 16G if more)
  -tasks N           cut the work into about N tasks or more (default: 4 times -parallelism, or else up to 16)

Beam's own flags pass through, and "coverlsh-beam help beam" lists them. On a cluster, give
-worker_binary a build of this command for the workers, and on Flink give -parallelism. Workers
in Docker see no path of yours, so their files must be on gs://.

The runner is never implied. Prism runs the job on this machine, but it opens a port on all
network interfaces, without authentication, and whoever reaches that port can run programs as
you. On Linux, give it a network of its own:

  unshare -rn sh -c 'ip link set lo up &&
      coverlsh-beam pairs -runner prism -bits 64 -r 3 -o out/pairs "hashes/*.csv.gz"'
`

func help(w io.Writer, topics []string) error {
	if len(topics) > 0 && topics[0] == "beam" {
		flag.CommandLine.SetOutput(w)
		flag.PrintDefaults()
		return nil
	}
	_, err := io.WriteString(w, usage)
	return err
}
