package main

import (
	"context"
	"math"
	"slices"
)

// A command is one of the program's verbs.
type command struct {
	name, arguments, summary string
	about, examples          string
	aboutOut                 string   // the help of -o
	other                    string   // what the -query flags are for
	flags                    []string // in the order of the help
	minFiles, maxFiles       int
	run                      func(a *app, ctx context.Context, files []string) error
}

const unlimited = math.MaxInt

func withCommonFlags(own ...string) []string {
	return append(own, "column", "id", "notation", "bits", "encoding", "skip-bad", "max-memory", "workers")
}

// withMeasures returns the flags of a command that takes every measure.
func withMeasures(own ...string) []string {
	return slices.Concat([]string{"r", "tanimoto", "cosine", "jaccard"}, withCommonFlags(own...), []string{"shingle", "signs", "lines"})
}

var queryFlags = []string{"query-column", "query-id", "query-notation"}

const aboutMeasures = `

-r and -tanimoto compare codes, and -cosine compares vectors. They miss nothing.
-jaccard compares texts: a field "text", lines, or a folder of text files. Its
similarities are exact, but MinHash finds the pairs, so it can miss a few.`

var commands = []*command{{
	name: "dedupe", arguments: "-r R [-o OUT] FILE...", summary: "drop each item that matches a kept one",
	about: `Goes through the items in order, and keeps each that matches no kept one. For
each of the others it prints dropped<TAB>kept<TAB>distance, or the similarity.
With -o it also writes the input without the dropped rows, in its own format
and with all its columns. OUT's suffix picks the compression, and several files
give a folder. OUT appears whole or not at all.` + aboutMeasures,
	examples: `coverlsh dedupe -r 6 photos.csv
coverlsh dedupe -jaccard 0.8 -o clean.jsonl.zst corpus.jsonl.gz
coverlsh dedupe -jaccard 0.8 -against test.jsonl -o clean/ shards/
coverlsh dedupe -cosine 0.95 -o clean.parquet embeddings.parquet`,
	aboutOut: "write the rows that are kept to `OUT`",
	flags:    append(withMeasures("o", "against", "json", "csv"), queryFlags...),
	other:    "-against", minFiles: 1, maxFiles: unlimited, run: (*app).dedupe,
}, {
	name: "pairs", arguments: "-r R FILE...", summary: "list every pair of codes within R bits",
	about: `Prints a<TAB>b<TAB>distance for every pair of codes that differ in at most R
bits, equal codes included, in the order of the input. With another measure the
third column is the similarity.` + aboutMeasures,
	examples: `coverlsh pairs -r 3 hashes.txt
coverlsh pairs -r 31 videos/*.txt
coverlsh pairs -r 8 -column phash -id path photos.csv -json
coverlsh pairs -tanimoto 0.7 molecules.fps
coverlsh pairs -cosine 0.95 embeddings.npy
coverlsh pairs -jaccard 0.8 -csv notes/`,
	flags: withMeasures("json", "csv"), minFiles: 1, maxFiles: unlimited, run: (*app).pairs,
}, {
	name: "clusters", arguments: "-r R FILE...", summary: "group the codes that such pairs link",
	about: `Prints cluster<TAB>id for each member of each group of two or more codes that
are linked by steps of at most R bits, or of at least some similarity. Clusters
are numbered from 0. One can be a chain whose ends do not match, so use dedupe
to decide what to keep.` + aboutMeasures,
	examples: `coverlsh clusters -r 6 photos.csv
sqlite3 -csv photos.db 'select path, phash from photos' | coverlsh clusters -r 6 -
coverlsh clusters -jaccard 0.8 corpus.jsonl.gz`,
	flags: withMeasures("duplicates", "json", "csv"), minFiles: 1, maxFiles: unlimited, run: (*app).clusters,
}, {
	name: "search", arguments: "-r R BASE QUERIES", summary: "find each query's matches in BASE",
	about: `Prints query<TAB>match<TAB>distance, query by query, nearest first. With -k it
prints the K nearest, and with both -k and -r the K nearest within R bits.
With another measure the third column is the similarity; -tanimoto 0 -k K and
-cosine -1 -k K give the K most similar. BASE is a file, or an index from build,
whose measure or -k is the default. Given -notation, codes from a pipe are
answered line by line.` + aboutMeasures,
	examples: `coverlsh search -r 31 known.txt uploads.txt
coverlsh search -k 10 base.npy queries.npy
coverlsh search -tanimoto 0.7 molecules.fps queries.fps
coverlsh search -cosine 0.5 -k 10 passages.parquet questions.jsonl
echo 00376ac88939b1b6 | coverlsh search photos.index -`,
	flags: append(withMeasures("k", "json", "csv"), queryFlags...),
	other: "QUERIES", minFiles: 2, maxFiles: 2, run: (*app).search,
}, {
	name: "build", arguments: "-r R -o OUT FILE...", summary: "save an index, to serve as BASE",
	about: `Saves the codes, their ids and an index for radius R, for the K nearest codes,
or for both. A search may use any radius or K, but a larger one is slower. An
index for -tanimoto or -cosine serves every T and K.
OUT is replaced whole or not at all.`,
	examples: `coverlsh build -r 8 -o photos.index photos.csv
coverlsh search photos.index new.csv
coverlsh build -k 10 -o codes.index codes.npy
coverlsh build -cosine 0.9 -o embeddings.index embeddings.npy`,
	aboutOut: "save the index as `OUT`",
	flags:    withCommonFlags("r", "tanimoto", "cosine", "k", "o"), minFiles: 1, maxFiles: unlimited, run: (*app).build,
}, {
	name: "add", arguments: "INDEX FILE...", summary: "add codes or vectors to a saved index",
	about: `Adds the codes or vectors of the files to an index from build, with the measure
that it has. Ids stay as they are, and rows without one are numbered on from the
index's last. If the index's ids are FILE:id, so are the new ones.
INDEX is replaced whole or not at all, and two adds take turns.`,
	examples: `coverlsh add photos.index today.csv
coverlsh add molecules.index compounds.fps`,
	flags: withCommonFlags(), minFiles: 2, maxFiles: unlimited, run: (*app).add,
}, {
	name: "info", arguments: "[FILE...]", summary: "show the CPU and back end, or how files are read",
	about: `With no file, prints the CPU's features and the back end in use. With files,
prints how each is read, and the plan of an index of them. For files of vectors,
give -cosine.`,
	examples: `coverlsh info
coverlsh info -r 8 photos.csv`,
	flags: withCommonFlags("r", "tanimoto", "cosine", "k", "json"), maxFiles: unlimited, run: (*app).info,
}, {
	name: "demo", arguments: "[FOLDER]", summary: "find near-duplicate paragraphs, and time it",
	about: `Computes a 64-bit SimHash of each paragraph of the text files under FOLDER, by
default the Go installation's source. Shows some near-duplicates, checks a
sample of queries against a scan, and compares their speeds. R is 3 by default.`,
	examples: `coverlsh demo
coverlsh demo -r 5 ~/notes`,
	flags: []string{"r"}, maxFiles: 1, run: (*app).demo,
}}

func findCommand(name string) (*command, error) {
	i := slices.IndexFunc(commands, func(c *command) bool { return c.name == name })
	if i < 0 {
		return nil, usagef("%q is not a command; the first argument is one of dedupe, pairs, clusters, search, build, add, info and demo", name)
	}
	return commands[i], nil
}
