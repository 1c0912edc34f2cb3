package heads

// A trial pauses a test that drops too little to pay for itself, and tries it again now and then.
type trial struct {
	taken, kept int // since the last verdict
	pause       int // how many more times the test is left out
}

// isOn reports whether to run the test this time.
func (t *trial) isOn() bool {
	if t.pause == 0 {
		return true
	}
	t.pause--
	return false
}

// note takes how many things a run of the test was given, and how many it kept.
func (t *trial) note(taken, kept int) {
	// A test costs about a third of the next. A verdict needs enough things, and holds for some runs.
	const enough, pause = 64, 7
	t.taken += taken
	t.kept += kept
	if t.taken < enough {
		return
	}
	if 3*t.kept > 2*t.taken {
		t.pause = pause
	}
	t.taken, t.kept = 0, 0
}
