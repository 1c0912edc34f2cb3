package limits

import (
	"runtime/debug"
	"testing"
)

const mebibyte = 1 << 20

// madeUp returns the limits of a machine of 2,000 MiB, as set changes them.
func madeUp(set func(*Limits)) Limits {
	l := Unlimited()
	l.Machine = 2000 * mebibyte
	set(&l)
	return l
}

func TestBudget(t *testing.T) {
	roomy := madeUp(func(*Limits) {})
	soft := madeUp(func(l *Limits) { l.Soft = 200 * mebibyte })
	for name, c := range map[string]struct {
		limits                Limits
		maxMemory, data, want int64 // in MiB
	}{
		"the floor":                     {roomy, 0, 1, 256},
		"a multiple of the data":        {roomy, 0, 20, 320},
		"half of the machine":           {roomy, 0, 100, 1000},
		"half of the container":         {madeUp(func(l *Limits) { l.Container = 300 * mebibyte }), 0, 1, 150},
		"a third of the addresses":      {madeUp(func(l *Limits) { l.Addresses = 300 * mebibyte }), 0, 1, 100},
		"no addresses left":             {madeUp(func(l *Limits) { l.Addresses = 0 }), 0, 1, 16},
		"whatever is free":              {madeUp(func(l *Limits) { l.Free, l.ContainerFree = 1, 1 }), 0, 1, 256},
		"half of the soft limit":        {soft, 0, 4, 100},
		"the lean plan":                 {soft, 0, 100, 425},
		"lean, but under a hard limit":  {soft, 0, 400, 1000},
		"work that cannot do with less": {soft.WithoutSoft(), 0, 4, 256},
		"the caller's":                  {soft, 700, 4, 700},
		"the caller's, over the limit":  {roomy, 9000, 4, 2000},
	} {
		if got := c.limits.Budget(c.maxMemory*mebibyte, c.data*mebibyte); got != c.want*mebibyte {
			t.Errorf("%s: got %d bytes, want %d MiB", name, got, c.want)
		}
	}
}

func TestWhatIsAtHandAndSpare(t *testing.T) {
	for name, c := range map[string]struct {
		set                      func(*Limits)
		atHand, spare, collector int64 // in MiB, with 30 held and 8 idle
	}{
		"a machine":         {func(*Limits) {}, 1800, 1770, 1800},
		"a busy machine":    {func(l *Limits) { l.Free = 500 * mebibyte }, 500, 470, 500},
		"a container":       {func(l *Limits) { l.Container = 500 * mebibyte }, 450, 420, 450},
		"a small container": {func(l *Limits) { l.Container = 38 * mebibyte }, 34, 4, 34},
		"a busy container":  {func(l *Limits) { l.Container, l.ContainerFree = 500*mebibyte, 100*mebibyte }, 90, 60, 90},
		"ulimit":            {func(l *Limits) { l.Addresses = 90 * mebibyte }, 60, 62, 60},
		"a soft limit":      {func(l *Limits) { l.Soft = 8 * mebibyte }, 1800, 1770, 8},
	} {
		l := madeUp(c.set)
		got := [...]int64{l.AtHand(), l.Spare(Usage{Held: 30 * mebibyte, Idle: 8 * mebibyte, Addresses: l.Addresses}), l.CollectorLimit()}
		if want := [...]int64{c.atHand * mebibyte, c.spare * mebibyte, c.collector * mebibyte}; got != want {
			t.Errorf("%s: got %d, want %d", name, got, want)
		}
	}
}

func TestASmallStepIsAlwaysSpare(t *testing.T) {
	var nothing Limits
	if got := nothing.Spare(Usage{Held: 30 * mebibyte}); got != SmallStep {
		t.Errorf("got %d", got)
	}
}

func TestTheSoftLimitIsReadAnew(t *testing.T) {
	hard := Current().Hard()
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(123 * mebibyte))
	if l := Current(); l.Soft != 123*mebibyte || l.Hard() != hard {
		t.Errorf("got %+v, whose hard limit was %d", l, hard)
	}
}
