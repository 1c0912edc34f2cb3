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
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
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

func pairs(ctx context.Context, stderr io.Writer, s settings, files []hexfile.File) error {
	out, err := newOutput(ctx, s.out)
	if err != nil {
		return err
	}
	result, err := beamx.RunWithMetrics(ctx, pipeline(s, files, out))
	if err != nil {
		return errors.Join(causeOf(err), out.removeDrafts(ctx))
	}
	if !waitsForJob() {
		return nil
	}
	// Beam reports no error for a job that was cancelled.
	if written, err := out.written(ctx); err != nil {
		return err
	} else if !slices.Contains(written, out.name(0)) {
		return fmt.Errorf("the job ended, but %s does not exist: it was cancelled, or its workers do not share this file system", out.name(0))
	}
	if counts := stages.Counts(result); counts[stages.Codes]+counts[stages.BadRows] > 0 {
		_, err = fmt.Fprintf(stderr, "coverlsh-beam: codes %d, bad rows %d, shuffled %s, pairs %d\n",
			counts[stages.Codes], counts[stages.BadRows], plan.Size(counts[stages.ShuffledBytes]), counts[stages.Pairs])
		if counts[stages.Codes] == 0 {
			return errors.New("every row is bad; run without -skip-bad to see why")
		}
	}
	return err
}

func pipeline(s settings, files []hexfile.File, out output) *beam.Pipeline {
	p, root := beam.NewPipelineWithRoot()
	listed := beam.CreateList(root, files)
	tasks, planned := stages.Tasks(root.Scope("Plan"), s.Options, read(root.Scope("Read"), s, listed))
	write(root.Scope("Join"), out, tasks, planned, listed)
	return p
}
