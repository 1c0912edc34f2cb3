package main

import (
	"strings"
	"testing"
)

func TestProgressOnlyOnATerminal(t *testing.T) {
	for terminal, want := range map[bool]string{
		true:  "\rreading... 25%\r              \rcoverlsh: note\n",
		false: "coverlsh: note\n",
	} {
		var screen strings.Builder
		c := newConsole(&screen, terminal)
		if terminal {
			c.ticker.Stop() // the test draws instead
		}
		c.begin("reading")
		c.advance(1, 4)
		c.draw()
		c.begin("")
		c.say("note")
		c.close()
		if screen.String() != want {
			t.Errorf("terminal %v: got %q, want %q", terminal, screen.String(), want)
		}
	}
}
