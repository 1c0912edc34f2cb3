package main

import (
	"testing"
	"time"
)

func TestLostTimeCountsOnlyOtherProgramsTurns(t *testing.T) {
	const pause = 5 * time.Millisecond
	for _, c := range []struct {
		name   string
		tick   time.Duration
		pauses int
	}{
		{"idle", time.Microsecond, 0},
		{"idle, with a coarse clock", time.Millisecond, 0},
		{"busy", time.Microsecond, 10},
	} {
		var now time.Duration
		readings := 0
		clock := func() time.Duration {
			readings++
			if readings%100 == 0 && readings/100 <= c.pauses {
				now += pause
			} else {
				now += c.tick
			}
			return now
		}
		if got, want := lostTime(clock), time.Duration(c.pauses)*pause; got != want {
			t.Errorf("%s: lost %v, want %v", c.name, got, want)
		}
	}
}
