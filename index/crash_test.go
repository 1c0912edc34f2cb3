package index

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/folder/faultdisk"
)

// A state is the model of an index: for each id, the value that fills its code, or zero if it is absent.
type state [12]uint64

// The codes are wide, so that a few records span several sectors.
const crashWords = 16

var (
	crashOptions = Options{Bits: 64 * crashWords, Workers: 1}
	crashLimits  = live.Limits{FewestChanges: 9, SmallestFile: 1800} // six codes get a file
	errInjected  = errors.New("injected fault")
)

func codeOf(value uint64) []uint64 { return slices.Repeat([]uint64{value}, crashWords) }

// stateOf returns what an index holds, or an error if it is no state or a query disagrees.
func stateOf(ix *Index) (s state, err error) {
	n := 0
	for id, code := range ix.All() {
		found, err := ix.Within(nil, code, 0)
		if n++; id >= uint64(len(s)) || s[id] != 0 || !slices.Equal(code, codeOf(code[0])) || err != nil || !slices.Equal(found, []Match{{ID: id}}) {
			return s, fmt.Errorf("id %d has code %x, and a query for it gave %v, %w", id, code, found, err)
		}
		s[id] = code[0]
	}
	if n != ix.Len() {
		return s, fmt.Errorf("it has %d codes, and a length of %d", n, ix.Len())
	}
	return s, nil
}

func rest(ix *Index) {
	for ix.Usage().Merging {
		runtime.Gosched()
	}
}

// A trial makes changes on a faulty disk, and knows which states a crash may leave.
type trial struct {
	t    *testing.T
	disk *faultdisk.Disk
	luck *rand.Rand // of the power cuts

	mu            sync.Mutex
	history       []state // the last may be that of a change under way
	acked, synced int     // places in history
}

func newTrial(t *testing.T, seed uint64) *trial {
	tr := &trial{t: t, luck: rand.New(rand.NewPCG(seed, 1)), history: make([]state, 1)}
	files := map[string][]byte{}
	if seed%2 == 1 {
		var file bytes.Buffer
		tr.history[0] = state{1001, 1002}
		ix, err := Build(t.Context(), append(codeOf(1001), codeOf(1002)...), nil, crashOptions)
		if err == nil {
			_, err = ix.WriteTo(&file)
		}
		if files["start.coverlsh"] = file.Bytes(); err != nil {
			t.Fatal(err)
		}
	}
	tr.disk = faultdisk.New(files)
	return tr
}

func (tr *trial) update(f func()) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	f()
}

// allowed accepts only the errors that were injected.
func (tr *trial) allowed(what string, err error) bool {
	if err != nil && !errors.Is(err, errInjected) {
		tr.t.Fatalf("%s: %v", what, err)
	}
	return err == nil
}

func (tr *trial) open() *Index {
	for {
		if ix, err := openDisk(tr.disk, crashOptions, crashLimits); tr.allowed("opening", err) {
			return ix
		}
	}
}

func (tr *trial) change(ix *Index, id, value uint64) (made bool) {
	before := tr.history[tr.acked]
	after := before
	after[id] = value
	tr.update(func() { tr.history = append(tr.history, after) })
	if value != 0 {
		made = tr.allowed("Put", ix.Put(id, codeOf(value)))
	} else if made = ix.Delete(id); !made && before[id] != 0 && ix.life.Probe().RefusedDeletes() == nil {
		tr.t.Fatal("a refused Delete goes unreported")
	}
	tr.update(func() {
		if made {
			tr.acked++
		}
		tr.history = tr.history[:tr.acked+1]
	})
	return made
}

func (tr *trial) sync(what string, err error) {
	if tr.allowed(what, err) {
		tr.update(func() { tr.synced = tr.acked })
	}
}

// run plays a script. Unless it overlaps, background work ends before each call, so its steps repeat exactly.
func (tr *trial) run(seed uint64, calls int, overlap bool) *Index {
	ix, script := tr.open(), rand.New(rand.NewPCG(seed, 2))
	for call := range uint64(calls) {
		switch op, id := script.IntN(40), script.Uint64N(uint64(len(state{}))); {
		case op == 0:
			tr.sync("Close", ix.Close())
			ix = tr.open()
		case op < 3:
			tr.sync("Compact", ix.Compact(tr.t.Context()))
		case op < 7:
			tr.sync("Sync", ix.Sync())
		case op < 14:
			tr.change(ix, id, 0)
		default:
			tr.change(ix, id, call+1)
		}
		if !overlap {
			rest(ix)
		}
		if got, err := stateOf(ix); err != nil || got != tr.history[tr.acked] {
			tr.t.Fatalf("after call %d the index has %v (%v), want %v", call, got, err, tr.history[tr.acked])
		}
	}
	return ix
}

// crash checks what a kill and a power cut would leave now.
func (tr *trial) crash(when string) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.recovers("a power cut "+when, tr.disk.PowerCut(tr.luck), tr.history[tr.synced:], false)
	tr.recovers("a kill "+when, tr.disk.Kill(), tr.history[tr.acked:], tr.luck.IntN(8) == 0)
}

// recovers checks that a disk opens in one of some states. If again is set, the power also fails at
// each step of that recovery, and after a further change.
func (tr *trial) recovers(after string, disk *faultdisk.Disk, want []state, again bool) {
	if again {
		disk.Before = func(step, name string) error {
			tr.recovers(fmt.Sprint(after, ", and a power cut before ", step, " ", name), disk.PowerCut(tr.luck), tr.history[tr.synced:], false)
			return nil
		}
	}
	ix, err := openDisk(disk, crashOptions, live.Limits{FewestChanges: 1 << 20})
	if err != nil {
		tr.t.Errorf("after %s: %v", after, err)
		return
	}
	got, err := stateOf(ix)
	if err != nil || !slices.Contains(want, got) {
		tr.t.Errorf("after %s: got %v (%v), want one of %v", after, got, err, want)
	}
	if disk.Before = nil; again {
		got[0] = 5000
		err = errors.Join(err, ix.Put(0, codeOf(got[0])), ix.Sync())
		tr.recovers(after+", a change and a power cut", disk.PowerCut(tr.luck), []state{got}, false)
	}
	if err := errors.Join(err, ix.Close()); err != nil {
		tr.t.Errorf("after %s: %v", after, err)
	}
}

func TestCrashAtEveryStep(t *testing.T) {
	for rules, seeds := range map[faultdisk.Rules]uint64{faultdisk.Unix: 8, faultdisk.Windows: 2, faultdisk.WindowsWithoutFolderSync: 4} {
		if testing.Short() {
			seeds = max(seeds/4, 1)
		}
		t.Run(rules.String(), func(t *testing.T) { crashAtEveryStep(t, rules, seeds) })
	}
}

func crashAtEveryStep(t *testing.T, rules faultdisk.Rules, seeds uint64) {
	for seed := range seeds {
		tr, seen := newTrial(t, seed), map[string]bool{}
		tr.disk.Rules = rules
		tr.disk.Before = func(step, name string) error {
			if seen[step+" "+strings.TrimLeft(name, "0123456789")] = true; !t.Failed() {
				tr.crash(fmt.Sprint("with seed ", seed, " before ", step, " ", name))
			}
			return nil
		}
		tr.sync("Close", tr.run(seed, 80, seed%4 != 0).Close())
		tr.crash("at the end")
		if !seen["remove .segment"] || !seen["remove .log"] {
			t.Errorf("seed %d takes only the steps %v", seed, slices.Sorted(maps.Keys(seen)))
		}
	}
}

// A fault begins at each step in turn, and lasts for that step or for many, as a full disk does.
func TestFaultAtEveryStep(t *testing.T) {
	for rules, stride := range map[faultdisk.Rules]int{faultdisk.Unix: 1, faultdisk.Windows: 3} {
		if testing.Short() {
			stride *= 11
		}
		t.Run(rules.String(), func(t *testing.T) { faultAtEveryStep(t, rules, stride) })
	}
}

func faultAtEveryStep(t *testing.T, rules faultdisk.Rules, stride int) {
	for seed, length := range []int{1, 2, 25} {
		for first, steps := 0, 1; first < steps && !t.Failed(); first += stride {
			tr := newTrial(t, uint64(seed))
			tr.disk.Rules = rules
			steps = 0
			tr.disk.Before = func(step, name string) error {
				since := steps - first
				if steps++; since >= 0 && tr.luck.IntN(since+8) < 2 {
					tr.crash(fmt.Sprint("before ", step, " ", name, ", ", since, " steps into a fault of ", length, " from step ", first))
				}
				if since >= 0 && since < length {
					return errInjected
				}
				return nil
			}
			ix := tr.run(uint64(seed), 40, seed == 1)
			rest(ix)
			tr.disk.Before = nil
			for id := range uint64(len(state{})) { // once the disk is well, so is the index
				if !tr.change(ix, id, 2000+id) {
					t.Fatalf("a fault of %d from step %d outlasts its cause", length, first)
				}
			}
			if err := errors.Join(ix.Sync(), ix.Compact(t.Context()), ix.Close()); err != nil {
				t.Fatal(err)
			}
			tr.synced = tr.acked
			if tr.crash("at the end"); len(tr.disk.Files()) > 4 { // the checkpoint, a segment, the log and perhaps the next
				t.Errorf("a fault of %d from step %d leaves %v", length, first, slices.Sorted(maps.Keys(tr.disk.Files())))
			}
		}
	}
}

func TestSyncAfterACheckpointWhoseFolderCannotBeSynced(t *testing.T) {
	tr := newTrial(t, 0)
	tr.disk.Rules = faultdisk.WindowsWithoutFolderSync
	ix := tr.open()
	tr.change(ix, 0, 1)
	tr.sync("the checkpoint", ix.life.Probe().Checkpoint(t.Context()))
	tr.sync("Sync", ix.Sync())
	rest(ix)
	for range 200 {
		tr.recovers("a power cut", tr.disk.PowerCut(tr.luck), []state{{1}}, false)
	}
	tr.sync("Close", ix.Close())
}

// Were the new checkpoint's name lost after all, the old log would have to serve.
func TestACheckpointSyncsTheLogThatItReplaces(t *testing.T) {
	tr := newTrial(t, 0)
	ix := tr.open()
	tr.change(ix, 0, 1)
	rest(ix)
	renames := 0
	tr.disk.Before = func(step, _ string) error {
		if step == "rename" {
			renames++
			for range 50 {
				tr.recovers("a power cut before the rename", tr.disk.PowerCut(tr.luck), []state{{1}}, false)
			}
		}
		return nil
	}
	if err := errors.Join(ix.life.Probe().Checkpoint(t.Context()), ix.Close()); err != nil || renames != 1 {
		t.Errorf("got %v after %d renames", err, renames)
	}
}

// failing has the steps whose description starts with a prefix fail, from now on.
func (tr *trial) failing(ix *Index, prefix string) {
	rest(ix)
	tr.disk.Before = func(step, name string) error {
		if strings.HasPrefix(step+" "+name, prefix) {
			return errInjected
		}
		return nil
	}
}

func TestARefusedDeleteIsReportedUntilItIsMade(t *testing.T) {
	tr := newTrial(t, 1)
	ix := tr.open()
	tr.failing(ix, "write")
	if ix.Delete(0) || ix.Delete(1) || ix.Delete(7) || !errors.Is(ix.Add(0, codeOf(1)), ErrDuplicateID) || ix.Len() != 2 {
		t.Fatal("a full disk took a change, or hid a repeated id")
	}
	tr.failing(ix, "nothing")
	for _, retry := range []func() bool{func() bool { return true }, func() bool { return ix.Delete(0) }} {
		if err := ix.Sync(); !errors.Is(err, errInjected) || !strings.Contains(err.Error(), "id 0") || !retry() {
			t.Fatalf("Sync gave %v, or a second Delete failed", err)
		}
	}
	if err := ix.Close(); !errors.Is(err, errInjected) || !strings.Contains(err.Error(), "id 1") {
		t.Errorf("Close gave %v", err)
	}
	tr.recovers("Close", tr.disk.PowerCut(tr.luck), []state{{1: 1002}}, false)
}

func TestSyncDoesNotVouchForADeleteThatMissedItsFlush(t *testing.T) {
	tr, deleted := newTrial(t, 1), make(chan bool)
	ix := tr.open()
	tr.failing(ix, "write")
	ix.Delete(0)
	tr.failing(ix, "nothing")
	tr.change(ix, 5, 5)
	rest(ix)
	tr.disk.Before = func(string, string) error { // the flush has begun
		tr.disk.Before = nil
		go func() { deleted <- ix.Delete(0) }()
		for ix.life.Probe().Lock().TryLock() {
			ix.life.Probe().Lock().Unlock()
			runtime.Gosched()
		}
		return nil
	}
	if err := ix.Sync(); !<-deleted || !errors.Is(err, errInjected) {
		t.Errorf("Sync gave %v, or the second Delete failed", err)
	}
	if err := ix.Close(); err != nil {
		t.Error(err)
	}
}

func TestTheLogIsBoundedWhenCheckpointsFail(t *testing.T) {
	tr := newTrial(t, 0)
	ix := tr.open()
	tr.failing(ix, "create checkpoint")
	for value := range uint64(100) {
		tr.change(ix, value%12, value+1)
	}
	if rest(ix); tr.acked != live.LongestLog*crashLimits.FewestChanges || len(tr.disk.Files()) > 2+2*live.LongestLog {
		t.Errorf("it took %d changes, and has %d files", tr.acked, len(tr.disk.Files()))
	}
	tr.sync("Sync", ix.Sync())
	if tr.crash("with several logs"); tr.synced != tr.acked || ix.Close() != nil {
		t.Error("the changes that it took cannot be synced")
	}
}

func TestAFullDiskOpensForQueries(t *testing.T) {
	tr := newTrial(t, 1)
	ix := tr.open()
	tr.change(ix, 5, 5)
	tr.disk = tr.disk.Kill()
	tr.failing(ix, "write")
	ix = tr.open()
	if got, err := stateOf(ix); err != nil || got != tr.history[1] || tr.change(ix, 6, 6) || ix.Sync() == nil {
		t.Fatalf("got %v, %v, or a full disk took a write", got, err)
	}
	tr.failing(ix, "nothing")
	tr.sync("Sync", ix.Sync())
	if tr.crash("once there is room"); tr.synced != 1 || ix.Close() != nil {
		t.Error("it stays unsynced")
	}
}

// A second sync would succeed, though the first has lost the pages.
func TestAFailedSyncIsNotTriedAgain(t *testing.T) {
	tr := newTrial(t, 0)
	ix := tr.open()
	tr.change(ix, 0, 1)
	for _, step := range []string{"sync", "create", "nothing"} {
		tr.failing(ix, step)
		tr.sync("Sync", ix.Sync())
		if tr.crash("after Sync"); (tr.synced == 1) != (step == "nothing") {
			t.Errorf("while %s fails, %d changes count as synced", step, tr.synced)
		}
	}
	tr.sync("Close", ix.Close())
}

func TestACheckpointInDoubtKeepsItsSegments(t *testing.T) {
	tr, renamed := newTrial(t, 0), false
	ix := tr.open()
	for id := range uint64(8) {
		tr.change(ix, id, id+1)
	}
	tr.disk.Before = func(step, _ string) error {
		if step == "sync" && renamed {
			return errInjected
		}
		renamed = renamed || step == "rename"
		return nil
	}
	doubtful := ix.Compact(t.Context())
	tr.failing(ix, "create checkpoint")
	if tr.change(ix, 0, 0); doubtful == nil || ix.Compact(t.Context()) == nil {
		t.Fatal("a checkpoint was written")
	}
	rest(ix)
	tr.crash("after its segment was merged away")
	tr.sync("Close", ix.Close())
}

func TestChangesAfterALostSectorNeverComeBack(t *testing.T) {
	tr := newTrial(t, 0)
	ix := tr.open()
	for id := range uint64(8) {
		tr.change(ix, id, id+1)
	}
	files := tr.disk.Files()
	tr.sync("Close", ix.Close())
	clear(files[olderLog][36:512])
	tr.disk, tr.history, tr.acked, tr.synced = faultdisk.New(files), make([]state, 1), 0, 0
	ix = tr.open()
	for value := range uint64(6) { // each fits where a lost one was
		tr.change(ix, 11, 100+value)
		tr.crash("after the gap was filled")
	}
	tr.sync("Close", ix.Close())
}

func TestConcurrentSyncsShareAFlush(t *testing.T) {
	tr, flushes := newTrial(t, 0), 0
	ix := tr.open()
	tr.change(ix, 0, 1)
	tr.disk.Before = func(step, _ string) error {
		if step == "sync" {
			flushes++
		}
		return nil
	}
	results := make(chan error)
	for range 20 {
		go func() { results <- ix.Sync() }()
	}
	for range 20 {
		tr.sync("Sync", <-results)
	}
	if tr.crash("after Sync"); flushes != 1 || ix.Close() != nil {
		t.Errorf("%d flushes", flushes)
	}
}

// Each writer owns an id, whose values rise. A power cut may never take it below one that was synced.
func TestSyncsBesideChangesAndCheckpoints(t *testing.T) {
	tr := newTrial(t, 0)
	ix := tr.open()
	var synced state
	tr.disk.Before = func(step, name string) error {
		tr.mu.Lock()
		defer tr.mu.Unlock()
		after, err := openDisk(tr.disk.PowerCut(tr.luck), crashOptions, crashLimits)
		if err != nil {
			t.Error(err)
			return nil
		}
		got, err := stateOf(after)
		for id := range got {
			if err != nil || got[id] < synced[id] {
				t.Errorf("before %s %s: got %v (%v), after a sync of %v", step, name, got, err, synced)
			}
		}
		return after.Close()
	}
	results := make(chan error)
	for id := range uint64(4) {
		go func() {
			var err error
			for value := id + 1; value < 120 && err == nil; value += 4 {
				err = errors.Join(ix.Put(id, codeOf(value)), ix.Sync())
				tr.update(func() { synced[id] = value })
			}
			results <- err
		}()
	}
	if err := errors.Join(<-results, <-results, <-results, <-results, ix.Close()); err != nil {
		t.Error(err)
	}
}

func TestNoChangeFollowsAFailedSync(t *testing.T) {
	tr, ix := twoLogs(t)
	tr.failing(ix, "sync")
	if ix.Sync() == nil || tr.change(ix, 5, 5) {
		t.Error("the sync succeeded, or a change was taken")
	}
	// A change that was already on its way must not reach the newer log, though only the older has failed.
	if err := ix.life.Probe().Folder().Append(5, codeOf(5)); !errors.Is(err, errInjected) {
		t.Errorf("the log gave %v", err)
	}
}

// Were the newer log marked as synced, a power cut that shortens the older would look like damage.
func TestRecoverySyncsNoLogAheadOfAnOlderOne(t *testing.T) {
	tr, ix := twoLogs(t)
	rest(ix)
	tr.disk = tr.disk.Kill()
	tr.failing(ix, "write "+olderLog)
	ix = tr.open()
	rest(ix)
	for range 20 {
		tr.crash("after a recovery that could not write")
	}
	tr.sync("Close", ix.Close())
	tr.crash("after Close")
}

func TestAStartFileThatWasJustCopiedIsSynced(t *testing.T) {
	tr := newTrial(t, 1)
	data := tr.disk.Files()[folder.StartName]
	tr.disk = faultdisk.New(nil)
	f, err := tr.disk.Create(folder.StartName)
	if err == nil {
		_, err = f.WriteAt(data, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	ix := tr.open()
	rest(ix)
	for range 10 {
		tr.crash("after the first opening")
	}
	tr.sync("Close", ix.Close())
}

// A pausingDisk calls during once, before it creates a file whose name has the suffix. Unlike
// Before, that function may use the disk.
type pausingDisk struct {
	*faultdisk.Disk
	suffix string
	during func()
}

func (d *pausingDisk) Create(name string) (folder.File, error) {
	if during := d.during; during != nil && strings.HasSuffix(name, d.suffix) {
		d.during = nil
		during()
	}
	return d.Disk.Create(name)
}

// openPausing returns an index of two codes, in a segment that is too small for a file.
func (tr *trial) openPausing(suffix string) (*Index, *pausingDisk) {
	disk := &pausingDisk{Disk: tr.disk, suffix: suffix}
	ix, err := openDisk(disk, crashOptions, live.DefaultLimits)
	tr.sync("opening", err)
	tr.change(ix, 0, 1)
	tr.change(ix, 1, 2)
	tr.sync("Compact", ix.Compact(tr.t.Context()))
	rest(ix)
	return ix, disk
}

// Sync relies on this when the log has failed.
func TestACheckpointUnderWayDoesNotServeALaterRequest(t *testing.T) {
	tr := newTrial(t, 0)
	ix, disk := tr.openPausing("checkpoint.tmp")
	var later func() error
	disk.during = func() {
		tr.change(ix, 2, 3)
		later = ix.life.Probe().RequestCheckpoint()
	}
	tr.sync("the checkpoint", ix.life.Probe().Checkpoint(t.Context()))
	err := later()
	if backlog, _ := ix.life.Probe().Folder().Backlog(); err != nil || backlog != 0 {
		t.Errorf("%d changes are not in the checkpoint (%v)", backlog, err)
	}
	tr.sync("Close", ix.Close())
}

func TestADeletionOutlastsItsSegmentsMoveToAFile(t *testing.T) {
	tr := newTrial(t, 0)
	ix, disk := tr.openPausing(".segment")
	for id := range uint64(10) { // so many that one deletion starts no merge
		tr.change(ix, 2+id, 3+id)
	}
	tr.sync("Compact", ix.Compact(t.Context()))
	rest(ix)
	ix.life.Probe().Limits().SmallestFile, disk.during = 1, func() { tr.change(ix, 0, 0) }
	tr.sync("the checkpoint", ix.life.Probe().Checkpoint(t.Context()))
	rest(ix)
	if got, err := stateOf(ix); err != nil || got[0] != 0 || got != tr.history[tr.acked] {
		t.Errorf("got %v, %v", got, err)
	}
	tr.crash("after the checkpoint")
	tr.sync("Close", ix.Close())
}
