package main

import (
	"cmp"
	"slices"
	"strconv"
)

// The time of each sample, unless -benchtime says otherwise.
const (
	briefTime = "20ms"
	quickTime = "100ms"
	fullTime  = "500ms"
)

// briefSubjects time short calls that need little set-up. They take brief samples, one in
// each round through all rows. A machine's speed drifts over seconds, so samples taken back
// to back would agree too well, and benchstat would take the drift for a change.
var briefSubjects = []string{"kernels", "gf2"}

// benchstatSamples is the fewest for which benchstat gives its usual confidence interval.
const benchstatSamples = 6

// A schedule says how a subject is run: the go command gets the arguments once a round.
type schedule struct {
	rounds    int
	arguments []string
}

func (o options) schedule(subject string) schedule {
	rounds := 1
	count := max(o.count, 1)
	benchtime := fullTime
	if o.quick {
		benchtime = quickTime
	}
	if slices.Contains(briefSubjects, subject) {
		rounds = count
		if o.count == 0 && !o.quick {
			rounds = benchstatSamples
		}
		count = 1
		benchtime = briefTime
	}
	return schedule{rounds, []string{
		"test", "-run=^$", "-timeout=0", "-tags=" + o.tags, "-bench=" + o.bench, "-benchtime=" + cmp.Or(o.benchtime, benchtime),
		"-count=" + strconv.Itoa(count), "-short=" + strconv.FormatBool(o.quick),
	}}
}
