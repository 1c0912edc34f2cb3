package main

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/kernels"
)

// A fact is one line of info, or one member of its JSON object.
type fact struct {
	key, value string
	isNumber   bool
}

func textFact(key, value string) fact   { return fact{key, value, false} }
func numberFact(key string, n int) fact { return fact{key, strconv.Itoa(n), true} }

// thresholdFact has the name of the measure for its key.
func thresholdFact(c criterion) fact {
	return fact{strings.TrimPrefix(string(c.by), "-"), strconv.FormatFloat(c.threshold, 'f', -1, 64), true}
}

func (a *app) info(ctx context.Context, files []string) error {
	if len(files) == 0 {
		return a.printFacts(machineFacts())
	}
	var inputs []*input
	for _, path := range files {
		in, err := a.open(ctx, path, a.reading)
		if err != nil {
			return err
		}
		if in.index != nil && len(files) == 1 {
			return a.printFacts(in.facts(in.index.Len()), in.index.facts())
		}
		if err := a.unpack(in); err != nil {
			return err
		}
		if err := a.printFacts(in.facts(in.Len())); err != nil {
			return err
		}
		inputs = append(inputs, in)
	}
	c, err := a.join(inputs)
	if err != nil || !c.hasWidth() {
		return err
	}
	if err := a.needJoin(c, 0); err != nil { // planning looks for equal codes, as a join does
		return err
	}
	a.stderr.begin("planning")
	plan, err := a.metric().plan(ctx, c.items)
	if err != nil {
		return err
	}
	return a.printFacts(plan)
}

// factsOfBuilt is metric.plan for an index that has no plan before it is built.
func (a *app) factsOfBuilt(ctx context.Context, it items) ([]fact, error) {
	ix, err := a.newIndex(ctx, it, nil, nil)
	if err != nil {
		return nil, err
	}
	return ix.facts(), nil
}

func version() string {
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		return build.Main.Version
	}
	return "unknown"
}

func machineFacts() []fact {
	has, lacks := backend.Features()
	var available []string
	for _, kind := range backend.Available() {
		available = append(available, kind.String())
		if kind == backend.NEON {
			has = append(has, "NEON")
		}
	}
	return []fact{
		textFact("version", version()),
		textFact("platform", fmt.Sprintf("%s/%s, %s", runtime.GOOS, runtime.GOARCH, runtime.Version())),
		textFact("cpu", backend.CPUName()),
		numberFact("workers", runtime.GOMAXPROCS(0)),
		textFact("memory", memory.Size(room.Limit())+" at hand"),
		textFact("features", strings.Join(has, " ")),
		textFact("lacks", strings.Join(lacks, " ")),
		textFact("backend", kernels.Backend()),
		textFact("available", strings.Join(available, " ")),
	}
}

// facts describes a file of n items.
func (in *input) facts(n int) []fact {
	notation, ids := in.Spelling, cmp.Or(in.IDSource, "row numbers")
	if in.Format == indexFormat {
		notation, ids = "", "as saved"
	}
	facts := []fact{textFact("file", in.path), textFact("format", in.Format), textFact("notation", notation), textFact("ids", ids)}
	var first string
	if in.dim > 0 {
		const shown = 4
		facts = append(facts, numberFact("vectors", n), numberFact("skipped", in.Skipped), numberFact("values", in.dim))
		first = fmt.Sprint("starts ", in.vectors[:min(shown, in.dim, len(in.vectors))])
	} else {
		facts = append(facts, numberFact("codes", n), numberFact("skipped", in.Skipped), numberFact("bits", in.Nominal()))
		if in.Len() > 0 {
			first = fmt.Sprintf("%x", codeconv.AppendBytes(nil, in.Codes, codeconv.Bytes(in.Bits)))
		}
	}
	if in.Len() > 0 {
		id, _ := in.names.append(nil, 0)
		facts = append(facts, textFact("first", fmt.Sprintf("%s, with id %s", first, id)))
	}
	return facts
}

// printFacts prints each group as lines, or as one JSON object.
func (a *app) printFacts(groups ...[]fact) error {
	var text string
	for _, facts := range groups {
		text += spellFacts(facts, a.json)
	}
	return a.print([]byte(text))
}

// spellFacts leaves out those that have no value.
func spellFacts(facts []fact, asJSON bool) string {
	var lines, members []string
	for _, f := range facts {
		if f.value == "" {
			continue
		}
		lines = append(lines, fmt.Sprintf("%-10s %s\n", f.key+":", printable(f.value)))
		if !f.isNumber {
			f.value = `"` + string(appendEscaped(nil, []byte(f.value), forJSON)) + `"`
		}
		members = append(members, fmt.Sprintf("%q:%s", f.key, f.value))
	}
	if asJSON {
		return "{" + strings.Join(members, ",") + "}\n"
	}
	return strings.Join(lines, "")
}
