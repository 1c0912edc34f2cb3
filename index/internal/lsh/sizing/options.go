package sizing

import (
	"cmp"
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// defaultRecall is what the option Recall means when it is zero.
const defaultRecall = 0.9

// Resolve validates the options Recall, MaxMemory and Workers, and returns the
// first and the last with their defaults filled in.
func Resolve(recall float64, maxMemory int64, workers int) (float64, int, error) {
	if !(recall >= 0 && recall <= 1) {
		return 0, 0, fmt.Errorf("%w: Recall is %v; give a share above 0 and at most 1, or 0 for %v", rules.ErrOptions, recall, defaultRecall)
	}
	if err := rules.CheckResources(maxMemory, workers); err != nil {
		return 0, 0, err
	}
	return cmp.Or(recall, defaultRecall), rules.Workers(workers), nil
}

// Room returns what the option MaxMemory leaves for tables beside the data.
func Room(maxMemory, data int64) (int64, error) {
	budget := rules.Budget(maxMemory, data)
	if data > budget {
		return 0, fmt.Errorf("%w: the data alone takes %s, but the budget is %s; raise MaxMemory, or split the data",
			rules.ErrTooLarge, memory.Size(data), memory.Size(budget))
	}
	return budget - data, nil
}
