package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/plan"
	"github.com/coverlsh/coverlsh/beam/internal/stages"
)

// pairs runs the job, and reports how it ended.
func pairs(ctx context.Context, stderr io.Writer, s settings, files []hexfile.File) error {
	out, err := newOutput(ctx, s.out)
	if err != nil {
		return err
	}
	runner := runnerFromFlags()
	if err := runner.checkReach(files, out); err != nil {
		return err
	}
	for _, warning := range runner.warnings() {
		warn(stderr, warning)
	}
	result, err := beamx.RunWithMetrics(ctx, pipeline(s, files, out))
	if err != nil {
		return afterError(ctx, stderr, runner, out, err)
	}
	if !waitsForJob() {
		return nil
	}
	// Beam reports no error for a job that was cancelled, nor if the job server stops sending news.
	whole, err := out.isWhole(ctx)
	if err != nil {
		return err
	}
	if !whole {
		return fmt.Errorf("the runner reports no error, but %s does not exist: the job was cancelled, or still runs, "+
			"or its workers do not share this file system\n%s", out.name(0), draftsNote(out))
	}
	return summarize(stderr, stages.Counts(result))
}

func pipeline(s settings, files []hexfile.File, out output) *beam.Pipeline {
	p, root := beam.NewPipelineWithRoot()
	listed := beam.CreateList(root, files)
	tasks, planned := stages.Tasks(root.Scope("Plan"), s.Options, read(root.Scope("Read"), s, listed))
	write(root.Scope("Join"), out, tasks, planned, listed)
	return p
}

// jobFailure matches the errors in which a portable runner or Dataflow says that the job has failed.
// Beam has no type for them. If their words change, a failed job only leaves its drafts behind.
var jobFailure = regexp.MustCompile(`(?m)^[jJ]ob .+ failed:?$`)

// afterError handles an error from Beam. That need not be the end of the job, since Beam gives up after
// one failed request for its state or its counters. A job that still runs needs its drafts.
func afterError(ctx context.Context, stderr io.Writer, r runner, out output, runErr error) error {
	failed := jobFailure.MatchString(runErr.Error())
	if !failed && hasFinished(ctx, out) {
		warn(stderr, "the job has finished and its output is whole, but Beam reports: "+runErr.Error())
		return nil
	}
	if failed || r.workersAreHere() {
		return errors.Join(causeOf(runErr), out.removeDrafts(ctx))
	}
	return fmt.Errorf("%w\nIf the job was submitted, it may still run, and its output is whole once %s exists.\n%s",
		runErr, out.name(0), draftsNote(out))
}

// hasFinished reports whether the job is known to have published all its drafts.
func hasFinished(ctx context.Context, out output) bool {
	whole, err := out.isWhole(ctx)
	if err != nil || !whole {
		return false
	}
	drafts, err := out.drafts(ctx)
	return err == nil && len(drafts) == 0
}

func draftsNote(out output) string {
	return fmt.Sprintf("Its drafts are kept. Once it has ended, remove any files whose names start with %s", out.draftPrefix())
}

var doFnFailure = regexp.MustCompile(`(?s)DoFn\[UID:[^\n]*\] failed:\n([^\n]+)`)

// causeOf takes a DoFn's own error out of the stages and bundles that Beam wraps round it.
// Beam has logged the whole.
func causeOf(err error) error {
	if m := doFnFailure.FindStringSubmatch(err.Error()); m != nil {
		return errors.New(m[1])
	}
	return err
}

// summarize prints the counters, if the runner has reported them.
func summarize(stderr io.Writer, counts map[string]int64) error {
	if counts[stages.Codes]+counts[stages.BadRows] == 0 {
		return nil
	}
	_, err := fmt.Fprintf(stderr, "coverlsh-beam: codes %d, bad rows %d, shuffled %s, pairs %d\n",
		counts[stages.Codes], counts[stages.BadRows], plan.Size(counts[stages.ShuffledBytes]), counts[stages.Pairs])
	if counts[stages.Codes] == 0 {
		return errors.New("every row is bad; run without -skip-bad to see why")
	}
	return err
}

// warn ignores a failure to write, which is no reason to fail a job.
func warn(stderr io.Writer, message string) {
	_, _ = fmt.Fprintln(stderr, "coverlsh-beam: warning:", printable(message))
}
