package main

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/cleaned"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// A dedupeJob is the files of one dedupe, and what it must know of them to write OUT.
type dedupeJob struct {
	args, against []argument
	reading       reader.Options // of args
	out           string         // empty without -o
	files         []*reader.Report
	seen          shardSet
}

// newDedupeJob finds, before any work, what would fail or lose data.
func (a *app) newDedupeJob(ctx context.Context, files []string) (*dedupeJob, error) {
	if a.out == stdinName {
		return nil, usagef("-o must name a file or a folder, as the dropped rows go to standard output")
	}
	job := &dedupeJob{reading: a.reading, out: a.out, seen: shardSet{}}
	var err error
	if job.args, err = a.locateAll(files); err != nil {
		return nil, err
	}
	if job.against, err = a.locateAll(a.against); err != nil {
		return nil, err
	}
	if job.out == "" {
		return job, nil
	}
	job.reading.Places = true
	inputs := make([]*reader.Input, len(job.args))
	for i, arg := range job.args {
		arg.Again = true
		inputs[i] = arg.Input
	}
	return job, cleaned.Check(ctx, job.out, inputs, a.against)
}

// afterReading notes how the arguments were read, and refuses before the search what cannot be written.
func (job *dedupeJob) afterReading(files []*reader.Report) error {
	if err := job.admit(files); err != nil || job.out == "" {
		return err
	}
	job.files = files
	return cleaned.CanWrite(files)
}

// admit refuses files, also those of -against, by which rows would be dropped that are no copies.
func (job *dedupeJob) admit(files []*reader.Report) error {
	for _, f := range files {
		for _, shard := range f.Shards {
			if shard.IsGuess {
				return fmt.Errorf("%s: dedupe drops nothing by a guess; give the flag that the warning names", shard.Name)
			}
			if twin := job.seen.add(shard); twin != nil {
				return usagef("%s is %s again, so dedupe would drop all of it", shard.Name, twin.Name)
			}
		}
	}
	return nil
}

// writeCleaned writes OUT, if there is one. A signal waits until that is whole or gone.
func (a *app) writeCleaned(ctx context.Context, job *dedupeJob, v *verdict) error {
	if job.out == "" {
		return nil
	}
	dropped := make([]bool, v.names.end())
	for _, d := range v.drops {
		dropped[d.item] = true
	}
	starts := make([]int, len(v.sizes)+1)
	for i, size := range v.sizes {
		starts[i+1] = starts[i] + size
	}
	a.stderr.begin("writing " + printable(job.out))
	a.unfinished.Lock()
	defer a.unfinished.Unlock()
	return cleaned.Write(ctx, job.out, job.files, func(file, position int) bool { return dropped[starts[file]+position] })
}
