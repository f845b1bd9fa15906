// Typecheck checks the named packages, and all that they import, for the GOOS
// and GOARCH of its environment. It reads only source, whereas go build and go
// vet first compile every dependency for the target.
package main

import (
	"log"
	"os"

	"golang.org/x/tools/go/packages"
)

func main() {
	log.SetFlags(0)
	loaded, err := packages.Load(&packages.Config{Mode: packages.LoadAllSyntax}, os.Args[1:]...)
	if err != nil {
		log.Fatal(err)
	}
	if len(loaded) == 0 {
		log.Fatalf("no packages match %q", os.Args[1:])
	}
	if packages.PrintErrors(loaded) > 0 {
		os.Exit(1)
	}
}
