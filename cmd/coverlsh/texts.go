package main

import (
	"context"
	"fmt"
	"math"
	"os"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/corpus"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/index/minhash"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// jaccard is the measure of texts.
type jaccard struct{ app *app }

func (jaccard) scoreName() string { return "similarity" }

// readTexts returns the signatures of the texts in some files and folders.
func (a *app) readTexts(ctx context.Context, paths []string, column, id string) (all []minhash.Signature, n names, _ error) {
	opts := corpus.Options{Column: column, ID: id, Shingle: a.shingle, SkipBad: a.reading.SkipBad}
	for _, path := range paths {
		info, err := os.Stat(path)
		isFolder := path != stdinName && err == nil && info.IsDir()
		var t *corpus.Texts
		if isFolder {
			a.stderr.begin("reading")
			t, err = corpus.ReadFolder(ctx, path, opts, room.Check)
		} else {
			t, err = a.readTextFile(ctx, path, opts)
		}
		if err != nil {
			return nil, nil, err
		}
		a.warn(t.Name, t.Warnings)
		a.reportBad(t.Name, t.Problems, t.Skipped)
		prefix := ""
		if len(paths) > 1 && !isFolder { // the ids in a folder are paths already
			prefix = prefixOf(path)
		}
		if n = n.with(namesOf(len(t.Signatures), t.IDs), n.end(), prefix); all == nil {
			all = t.Signatures
		} else {
			all = append(all, t.Signatures...)
		}
	}
	return all, n, nil
}

func (a *app) readTextFile(ctx context.Context, path string, opts corpus.Options) (*corpus.Texts, error) {
	s, err := a.openStream(ctx, path)
	if err != nil {
		return nil, err
	}
	defer s.close()
	content, err := s.content()
	if err != nil {
		return nil, err
	}
	return corpus.Read(ctx, s.name, content, opts)
}

// minhashOptions returns the options for work on some texts, which takes more bytes for each beyond the
// tables. It refuses to do with fewer tables, as to compare all with all would take for ever.
func (a *app) minhashOptions(work string, texts int, more int64) (minhash.Options, error) {
	const postingBytes = 6
	bytes := int64(texts) * (more + int64(postingBytes*corpus.SignatureSize*(1-a.threshold))) // a bound: lower thresholds take more tables
	if 0 < a.maxMemory && a.maxMemory < bytes {
		return minhash.Options{}, fmt.Errorf("comparing %s needs about %s, which is more than -max-memory", count(texts, "text"), memory.Size(bytes))
	}
	a.stderr.begin(work)
	return minhash.Options{Threshold: a.threshold, Recall: corpus.Recall, MaxMemory: math.MaxInt64}, needMemory("comparing "+count(texts, "text"), bytes)
}

// What a text takes beyond its tables: in a join, and in an index, which copies its signature.
const (
	textJoinBytes  = 64
	textIndexBytes = textJoinBytes + 4*corpus.SignatureSize
)

func (j jaccard) clusters(ctx context.Context, files []string) (*clustering, error) {
	a := j.app
	signatures, names, err := a.readTexts(ctx, files, a.reading.Column, a.reading.ID)
	if err != nil {
		return nil, err
	}
	opts, err := a.minhashOptions("finding clusters", len(signatures), textJoinBytes)
	if err != nil {
		return nil, err
	}
	groups, err := minhash.Clusters(ctx, signatures, nil, opts)
	return &clustering{groups: groups, names: names}, err
}

func (j jaccard) pairs(ctx context.Context, files []string, out *rowWriter) error {
	a := j.app
	signatures, names, err := a.readTexts(ctx, files, a.reading.Column, a.reading.ID)
	if err != nil {
		return err
	}
	opts, err := a.minhashOptions("finding pairs", len(signatures), textJoinBytes)
	if err != nil {
		return err
	}
	found, limit := 0, max(manyPairs, len(signatures))
	for p, err := range minhash.Pairs(ctx, signatures, nil, opts) {
		if err != nil {
			return err
		}
		if found++; found == limit+1 {
			a.warnOfManyPairs(limit)
		}
		if err := out.match(names, p.A, names, hit{p.B, p.Similarity}); err != nil {
			return err
		}
	}
	return nil
}

func (j jaccard) search(ctx context.Context, basePath, queriesPath string) error {
	a := j.app
	base, baseNames, err := a.readTexts(ctx, []string{basePath}, a.reading.Column, a.reading.ID)
	if err != nil {
		return err
	}
	reading := a.queryReading()
	queries, queryNames, err := a.readTexts(ctx, []string{queriesPath}, reading.Column, reading.ID)
	if err != nil {
		return err
	}
	opts, err := a.minhashOptions("indexing", len(base), textIndexBytes)
	if err != nil {
		return err
	}
	ix, err := minhash.Build(ctx, base, nil, opts)
	if err != nil {
		return err
	}
	a.stderr.begin("searching")
	out := a.searchRows(ctx)
	var matches []minhash.Match
	for i, query := range queries {
		if matches, err = ix.Within(matches[:0], query); err != nil {
			return err
		}
		if a.k > 0 {
			matches = matches[:min(a.k, len(matches))]
		}
		for _, m := range matches {
			if err := out.match(queryNames, uint64(i), baseNames, hit{m.ID, m.Similarity}); err != nil {
				return err
			}
		}
		a.progress(i+1, len(queries))
	}
	return out.flush()
}
