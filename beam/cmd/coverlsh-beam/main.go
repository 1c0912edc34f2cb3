// Coverlsh-beam finds every pair of near codes in files that outgrow one machine, as a job on
// Apache Beam. Run "coverlsh-beam help" for its flags.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
)

func main() {
	err := run(context.Background(), os.Args[1:], os.Stdout, os.Stderr)
	if err == nil {
		return
	}
	fmt.Fprintln(os.Stderr, "coverlsh-beam:", printable(err.Error()))
	if errors.As(err, new(usageError)) {
		fmt.Fprintln(os.Stderr, `Run "coverlsh-beam help" for the flags.`)
		os.Exit(2)
	}
	os.Exit(1)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	s, words, err := parseFlags(args)
	if errors.Is(err, flag.ErrHelp) {
		return help(stdout, nil)
	} else if err != nil {
		return err
	}
	// A runner starts this program again as a worker, with flags alone. Then Init does not return.
	beam.Init()
	switch {
	case len(words) == 0:
		return usagef("a command is missing: the one for joins is pairs")
	case words[0] == "help":
		return help(stdout, words[1:])
	case words[0] != "pairs":
		return usagef("%q is not a command: the one for joins is pairs", words[0])
	}
	if err := s.check(words[1:]); err != nil {
		return err
	}
	files, err := hexfile.Find(ctx, words[1:])
	if err != nil {
		return err
	}
	if s.planOnly {
		return printPlan(ctx, stdout, s, files)
	}
	return pairs(ctx, stderr, s, files)
}
