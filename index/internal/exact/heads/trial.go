package heads

// A trial pauses a test that drops too little to pay for itself, and tries it again now and then.
type trial struct {
	taken, kept int // since the last verdict
	pause       int // how many more times the test is left out
	length      int // of the last pause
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
	// A test costs about a third of the next. A verdict needs enough things. Each pause
	// in a row is longer than the one before.
	const enough, growth, longest = 64, 7, 35
	t.taken += taken
	t.kept += kept
	if t.taken < enough {
		return
	}
	if 3*t.kept > 2*t.taken {
		t.length = min(t.length+growth, longest)
	} else {
		t.length = 0
	}
	t.pause = t.length
	t.taken, t.kept = 0, 0
}
