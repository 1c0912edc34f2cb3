package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners"

	"github.com/coverlsh/coverlsh/beam/internal/plan"
)

type settings struct {
	plan.Options
	out               string
	skipBad, planOnly bool
	pieceSize         int64
}

// defaultPieceSize is a few seconds of work: enough to fill blocks for thousands of tasks.
const defaultPieceSize = 64 << 20

// tasksPerSlot gives the default of -tasks from -parallelism. Flink deals tasks to its slots by a
// hash, so with fewer some slots would get none.
const tasksPerSlot = 4

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// parseFlags takes flags from anywhere before "--", and returns the other words.
func parseFlags(args []string) (s settings, words []string, err error) {
	s.Radius, s.pieceSize = -1, defaultPieceSize
	set := flag.NewFlagSet("", flag.ContinueOnError)
	set.SetOutput(io.Discard)
	set.Func("bits", "", whole(&s.Bits, 1, plan.MaxBits))
	set.Func("r", "", whole(&s.Radius, 0, math.MaxInt32))
	set.Func("tasks", "", whole(&s.Tasks, 1, plan.MaxTasks))
	set.Func("max-memory", "", size(&s.MaxMemory))
	set.Func("max-shuffle", "", size(&s.MaxShuffle))
	set.StringVar(&s.out, "o", "", "")
	set.BoolVar(&s.skipBad, "skip-bad", false, "")
	set.BoolVar(&s.planOnly, "plan", false, "")
	// Beam sends the runner whatever is set in the global flags, so ours stay out of them.
	flag.VisitAll(func(f *flag.Flag) {
		forward := func(value string) error { return flag.Set(f.Name, value) }
		if b, ok := f.Value.(interface{ IsBoolFlag() bool }); ok && b.IsBoolFlag() {
			set.BoolFunc(f.Name, "", forward)
		} else {
			set.Func(f.Name, "", forward)
		}
	})
	for len(args) > 0 {
		if err := set.Parse(args); err != nil {
			return s, nil, usagef("%w", err)
		}
		taken := args[:len(args)-set.NArg()]
		if args = set.Args(); len(args) == 0 || len(taken) > 0 && taken[len(taken)-1] == "--" {
			break
		}
		words, args = append(words, args[0]), args[1:]
	}
	if s.Tasks == 0 && *jobopts.Parallelism > 0 {
		s.Tasks = min(*jobopts.Parallelism, plan.MaxTasks/tasksPerSlot) * tasksPerSlot
	}
	return s, append(words, args...), flag.CommandLine.Parse(nil)
}

func whole(dst *int, least, most int) func(string) error {
	return func(text string) error {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return fmt.Errorf("want a whole number from %d to %d", least, most)
		}
		*dst = n
		return nil
	}
}

var sizeSyntax = regexp.MustCompile(`(?i)^(\d+(?:\.\d+)?) ?(?:([KMGTP])I?)?B?$`)

func size(dst *int64) func(string) error {
	return func(text string) error {
		var bytes float64
		if m := sizeSyntax.FindStringSubmatch(text); m != nil {
			number, _ := strconv.ParseFloat(m[1], 64) // too many digits give +Inf
			bytes = number * math.Pow(1024, float64(slices.Index([]string{"", "K", "M", "G", "T", "P"}, strings.ToUpper(m[2]))))
		}
		if bytes < 1 || bytes >= 1<<62 {
			return errors.New("want a size such as 500M or 4G")
		}
		*dst = int64(bytes)
		return nil
	}
}

func (s *settings) check(globs []string) error {
	switch {
	case s.Bits == 0:
		return usagef("-bits is missing: give the width of the codes, as in -bits 64")
	case s.Radius < 0:
		return usagef("-r is missing: give the most bits in which two codes may differ, as in -r 3")
	case len(globs) == 0:
		return usagef("pairs takes one or more files or globs, but got none")
	case slices.Contains(globs, "-"):
		return usagef("workers cannot read standard input (-): give a file")
	case isSet("id"):
		return usagef("there is no choice of -id: the id is the field before the code")
	case s.planOnly:
		return nil
	case s.out == "":
		return usagef("-o is missing: give the start of the output's names, as in -o out/pairs")
	case *runners.Runner == "":
		return usagef("-runner is missing. None is implied, because -runner prism, which runs the job on this machine, " +
			"opens a port without authentication on all network interfaces")
	}
	return nil
}

// isSet reports whether one of Beam's flags has other than its default value.
func isSet(name string) bool {
	f := flag.Lookup(name)
	return f != nil && f.Value.String() != f.DefValue
}

// waitsForJob reports whether the job is over once Beam has returned.
func waitsForJob() bool {
	return !slices.ContainsFunc([]string{"async", "execute_async", "dry_run", "template_location", "dot_file"}, isSet)
}
