// Embeddings searches float vectors by cosine similarity through their sign bits, and
// measures how much of the exact answer that finds.
//
//	go run ./embeddings                # on 20,000 vectors that it makes
//	go run ./embeddings vectors.txt    # on yours
//
// The file has one vector a line, with spaces or commas between its numbers. NumPy writes
// it with savetxt("vectors.txt", vectors).
//
// A vector's code has one bit for each number, so it takes a 32nd of the memory. The nearest
// codes are only roughly the nearest vectors, so a search has three stages. Each is more exact
// than the last, and looks at fewer rows:
//
//	signs      The index finds the candidates whose codes are nearest to the query's code.
//	weights    The query, rounded to 4 bits a number, scores their codes and keeps a shortlist.
//	floats     The vectors of the shortlist give the answer.
//
// Only the last stage reads a stored vector. The search is in search.go, which is the file to copy.
//
// The program sets some of the vectors aside as queries, and prints a line for each stage,
// and one for a scan of all the floats. A recall is a share of the true k nearest vectors:
// "recall" counts those among the stage's best k, and "kept" those among all the rows that
// it passes on. The time is that of the stage alone. Flags go before the file:
//
//	-k 10              the number of neighbours to find
//	-candidates 200    the rows that the signs pass on; more give a higher recall and take longer
//	-shortlist 40      the rows that the weights pass on, or -k if that is more
//	-queries 100       the number of vectors to set aside
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"time"
)

type settings struct{ k, candidates, shortlist, queries int }

func main() {
	log.SetFlags(0)
	var s settings
	flag.IntVar(&s.k, "k", 10, "the number of neighbours to find")
	flag.IntVar(&s.candidates, "candidates", 200, "the number of rows that the signs pass on")
	flag.IntVar(&s.shortlist, "shortlist", 40, "the number of rows that the weights pass on, or -k if that is more")
	flag.IntVar(&s.queries, "queries", 100, "the number of vectors to set aside as queries")
	flag.Parse()

	var vectors [][]float32
	var err error
	switch flag.NArg() {
	case 0:
		vectors = makeVectors(20_000, 384)
	case 1:
		vectors, err = readVectors(flag.Arg(0))
	default:
		log.Fatal("usage: embeddings [-k K] [-candidates C] [-shortlist S] [-queries Q] [FILE]")
	}
	if err == nil {
		err = run(context.Background(), vectors, s, os.Stdout)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, vectors [][]float32, s settings, out io.Writer) error {
	if s.k < 1 || s.queries < 1 || s.candidates < s.k {
		return fmt.Errorf("-k (%d) and -queries (%d) must be at least 1, and -candidates (%d) at least -k", s.k, s.queries, s.candidates)
	}
	if len(vectors)-s.queries < s.k {
		return fmt.Errorf("%d vectors are too few for %d queries and %d neighbours; lower -queries or -k", len(vectors), s.queries, s.k)
	}
	base, queries := setAside(vectors, s.queries)
	c, err := newCollection(ctx, base, s.candidates)
	if err != nil {
		return err
	}
	defer func() { _ = c.index.Close() }()

	allRows := make([]uint32, len(base))
	for row := range allRows {
		allRows[row] = uint32(row)
	}
	shortlist := min(max(s.shortlist, s.k), len(base))
	stages := []stage{
		{"all floats", func(q []float32, _ []uint32) ([]uint32, error) { return c.byFloats(q, allRows, s.k), nil }},
		{"signs", func(q []float32, _ []uint32) ([]uint32, error) { return c.bySigns(q, s.candidates) }},
		{"weights", func(q []float32, rows []uint32) ([]uint32, error) { return c.byWeights(q, rows, shortlist), nil }},
		{"floats", func(q []float32, rows []uint32) ([]uint32, error) { return c.byFloats(q, rows, s.k), nil }},
	}
	table := fmt.Sprintf("%d vectors of %d numbers, %d queries, %d neighbours\n", len(base), len(base[0]), len(queries), s.k)
	table += fmt.Sprintf("%-10s  %8s  %6s  %6s  %10s\n", "stage", "rows out", "recall", "kept", "µs a query")
	var exact [][]uint32
	answers := make([][]uint32, len(queries))
	for _, stage := range stages {
		start := time.Now()
		for i, query := range queries {
			answers[i], err = stage.run(query, answers[i])
			if err != nil {
				return err
			}
		}
		each := time.Since(start).Seconds() * 1e6 / float64(len(queries))
		if exact == nil {
			exact = slices.Clone(answers)
		}
		rows := len(answers[0])
		best, kept := recall(base, queries, exact, answers, s.k), recall(base, queries, exact, answers, rows)
		table += fmt.Sprintf("%-10s  %8d  %6.3f  %6.3f  %10.1f\n", stage.name, rows, best, kept, each)
	}
	_, err = io.WriteString(out, table)
	return err
}

// A stage picks rows for a query, best first. It gets those that the stage before it picked.
type stage struct {
	name string
	run  func(query []float32, rows []uint32) ([]uint32, error)
}

// setAside takes n queries from all over vectors, as a file is often sorted by subject.
func setAside(vectors [][]float32, n int) (base, queries [][]float32) {
	for i, vector := range vectors {
		if i%(len(vectors)/n) == 0 && len(queries) < n {
			queries = append(queries, vector)
		} else {
			base = append(base, vector)
		}
	}
	return base, queries
}

// recall returns the share of the exact neighbours that lie within the first count rows of
// the answers. A row counts as true if it is as similar as the last exact one, so that the
// choice among equal vectors does not matter.
func recall(base, queries [][]float32, exact, answers [][]uint32, count int) float64 {
	found, wanted := 0, 0
	for i, truth := range exact {
		least := dot(queries[i], base[truth[len(truth)-1]])
		hits := 0
		for _, row := range answers[i][:count] {
			if dot(queries[i], base[row]) >= least {
				hits++
			}
		}
		found += min(hits, len(truth))
		wanted += len(truth)
	}
	return float64(found) / float64(wanted)
}
