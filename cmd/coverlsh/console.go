package main

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"
)

// A console is standard error: messages, and on a terminal a line of progress.
type console struct {
	mu          sync.Mutex
	w           io.Writer
	ticker      *time.Timer // nil unless progress is shown
	work        string
	done, total int64
	shown       int // the width of the progress line on the screen
}

// Progress appears only once work has gone on this long.
const (
	progressDelay    = 500 * time.Millisecond
	progressInterval = 100 * time.Millisecond
)

func isTerminal(f *os.File) bool {
	info, err := f.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0 && os.Getenv("TERM") != "dumb"
}

func newConsole(w io.Writer, terminal bool) *console {
	c := &console{w: w}
	c.mu.Lock()
	defer c.mu.Unlock()
	if terminal {
		c.ticker = time.AfterFunc(progressDelay, c.draw)
	}
	return c
}

// begin names the work in hand. An empty name shows no progress.
func (c *console) begin(work string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.work, c.done, c.total = work, 0, 0
}

func (c *console) advance(done, total int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.done, c.total = done, total
}

// show is begin and advance in one.
func (c *console) show(work string, done, total int) {
	c.begin(work)
	c.advance(int64(done), int64(total))
}

func (c *console) draw() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ticker == nil {
		return
	}
	c.ticker.Reset(progressInterval)
	if c.work == "" {
		c.erase()
		return
	}
	line := c.work + "..."
	if c.total > 0 {
		line += fmt.Sprintf(" %d%%", min(100*c.done/c.total, 100))
	}
	c.print(fmt.Sprintf("\r%-*s", c.shown, line))
	c.shown = max(c.shown, len(line))
}

func (c *console) erase() {
	if c.shown > 0 {
		c.print("\r" + strings.Repeat(" ", c.shown) + "\r")
		c.shown = 0
	}
}

// print drops errors: there is nowhere left to report them.
func (c *console) print(s string) { _, _ = io.WriteString(c.w, s) }

// yield clears the line for results that may go to the same terminal.
func (c *console) yield() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	if c.ticker != nil {
		c.ticker.Reset(progressDelay)
	}
}

func (c *console) write(text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	c.print(text)
}

// say prints one line, which may quote any file's name or content.
func (c *console) say(format string, args ...any) {
	c.write("coverlsh: " + printable(fmt.Sprintf(format, args...)) + "\n")
}

// close ends progress for good.
func (c *console) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.erase()
	if c.ticker != nil {
		c.ticker.Stop()
		c.ticker = nil
	}
}

// count returns n with a noun to agree.
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return withCommas(n) + " " + noun
}

// withCommas returns n with its thousands parted.
func withCommas(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
