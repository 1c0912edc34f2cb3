package main

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
)

// readVectors reads one vector from each line that is not blank, and scales it to length 1.
func readVectors(path string) (vectors [][]float32, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, 4<<20) // room for the widest code, of 65,536 bits
	for line := 1; lines.Scan(); line++ {
		fields := strings.Fields(strings.ReplaceAll(lines.Text(), ",", " "))
		if len(fields) == 0 {
			continue
		}
		vector, err := parseVector(fields)
		if err == nil && vectors != nil && len(vector) != len(vectors[0]) {
			err = fmt.Errorf("this vector has %d numbers, but the first has %d", len(vector), len(vectors[0]))
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, line, err)
		}
		vectors = append(vectors, vector)
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return vectors, nil
}

func parseVector(fields []string) ([]float32, error) {
	vector, zero := make([]float32, len(fields)), true
	for i, field := range fields {
		value, err := strconv.ParseFloat(field, 32)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil, fmt.Errorf("%.30q is not a finite float32", field)
		}
		vector[i], zero = float32(value), zero && value == 0
	}
	if zero {
		return nil, errors.New("a vector of zeros has no cosine similarity")
	}
	return normalize(vector), nil
}

func normalize(vector []float32) []float32 {
	var squares float64
	for _, value := range vector {
		squares += float64(value) * float64(value)
	}
	for i, value := range vector {
		vector[i] = float32(float64(value) / math.Sqrt(squares))
	}
	return vector
}

// makeVectors imitates the embeddings of texts, and gives the same vectors at every run.
// As in real ones, all lean one way, they gather in topics of very unequal size, and
// they vary far more in a few directions than in the rest.
func makeVectors(n, size int) [][]float32 {
	const directions, topics = 128, 200
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(rows, columns int) [][]float32 {
		matrix := make([][]float32, rows)
		for i := range matrix {
			matrix[i] = make([]float32, columns)
			for j := range matrix[i] {
				matrix[i][j] = float32(rng.NormFloat64())
			}
		}
		return matrix
	}
	lean, centres, axes := random(1, size)[0], random(topics, directions), random(size, directions)
	topic := rand.NewZipf(rng, 1.1, 5, topics-1)

	vectors := random(n, size) // the noise
	for i, meaning := range random(n, directions) {
		for d, centre := range centres[topic.Uint64()] {
			meaning[d] = (meaning[d] + centre) / float32(math.Sqrt(float64(d+4)))
		}
		for j, axis := range axes {
			vectors[i][j] += lean[j] + dot(axis, meaning)
		}
		normalize(vectors[i])
	}
	return vectors
}
