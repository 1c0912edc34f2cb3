package main

import (
	"path/filepath"
	"testing"
)

func TestCommittedCPUsCanBeCompared(t *testing.T) {
	cpus, err := readCPUs(filepath.Join("..", "results"))
	if err != nil || len(cpus) == 0 {
		t.Fatalf("read %d files: %v", len(cpus), err)
	}
	for _, cpu := range cpus {
		if models := cpu.set.Values("cpu"); len(models) != 1 {
			t.Errorf("%s has results from %q", cpu.name, models)
		}
		if first := cpu.set[0].Keys["impl"]; first != "loop" {
			t.Errorf("%s starts with impl=%s, which benchstat would take as its base", cpu.name, first)
		}
		for _, row := range typicalRows {
			// benchstat needs six samples for its usual interval.
			if samples := len(cpu.set.Where("op", row.op).Where("size", row.size).Where("impl", "go")); samples < 6 {
				t.Errorf("%s has %d samples of %v", cpu.name, samples, row)
			}
		}
	}
}
