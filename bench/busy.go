package main

import (
	"runtime"
	"time"
)

const (
	// probeTime is long enough for the scheduler to give other programs several turns.
	probeTime = 150 * time.Millisecond
	// longestStep is more than an interrupt takes, and less than another program's turn.
	longestStep = 200 * time.Microsecond
	// busyShare is the share of the cores' time whose loss is worth a warning.
	busyShare = 0.1
)

// lostShare spins on every core, and returns the share of that time in which
// something else had the core: another program, the hypervisor or a CPU quota.
func lostShare() float64 {
	cores := runtime.GOMAXPROCS(0)
	losses := make(chan time.Duration)
	start := time.Now()
	for range cores {
		go func() { losses <- lostTime(func() time.Duration { return time.Since(start) }) }()
	}
	var lost time.Duration
	for range cores {
		lost += <-losses
	}
	return lost.Seconds() / probeTime.Seconds() / float64(cores)
}

// lostTime reads a clock until it shows probeTime, and adds up its jumps. A jump must
// exceed the clock's own tick too, which is a millisecond or more on some systems.
func lostTime(clock func() time.Duration) time.Duration {
	var lost, previous time.Duration
	tick := probeTime
	for previous < probeTime {
		now := min(clock(), probeTime)
		step := now - previous
		previous = now
		if step == 0 {
			continue
		}
		tick = min(tick, step)
		if step > 2*tick+longestStep {
			lost += step
		}
	}
	return lost
}
