package sizing

import (
	"runtime/debug"
	"testing"
)

func TestASoftLimitLeavesRoomForTables(t *testing.T) {
	const data = 4 << 20
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(data))
	if room, err := Room(0, data); err != nil || room < 2*data {
		t.Errorf("got %d, %v", room, err)
	}
}
