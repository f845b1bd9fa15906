package purity

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// A model stands in for the body of a standard function, and returns its first
// result.
type model func(w *walker, s site) *value

// A rule gives some functions a model. The first rule that matches wins.
type rule struct {
	names *regexp.Regexp // matches a fullName
	model model
}

// on makes a rule from regular expressions in which "." is a dot, and "*" is any
// run of letters.
func on(m model, names ...string) rule {
	pattern := strings.ReplaceAll(strings.Join(names, "|"), ".", `\.`)
	return rule{regexp.MustCompile("^(?:" + strings.ReplaceAll(pattern, "*", `\w*`) + ")$"), m}
}

// effectRules describes the standard functions that reach outside the attempt.
func effectRules() []rule {
	return []rule{
		on(harmless,
			"os.(Is*|Getenv|LookupEnv|Environ|Expand*|Get*id|Getpagesize|TempDir|NewSyscallError|SameFile|DirFS)",
			"os.(File|Root).(Name|Fd)", "sync.(Once*|Once.Do|RWMutex.RLocker)", "testing.*.(Cleanup|Run)",
			"net/http.(HandleFunc|ServeMux.HandleFunc)", "runtime.(SetFinalizer|AddCleanup)"),
		on(reports(doesIO),
			"fmt.(Print|Scan)*", "log.(Logger.)?(Print*|Fatal*|Panic*|Output)",
			"log/slog.(Logger.)?((Debug|Info|Warn|Error)(Context)?|Log|LogAttrs)", "log/syslog.Writer.*",
			"os.*", "os.(File|Root|Process).*", "os/exec.Cmd.(Run|Start|Wait|*Output)",
			"io/ioutil.(*File|*Dir)", "io/fs.(Read*|Stat|Glob|WalkDir)", "path/filepath.(Walk*|Glob|EvalSymlinks)",
			"(net|crypto/tls).(*.)?(Dial*|Listen*|Lookup*|Resolve*)",
			"(net|crypto/tls).(*[cC]onn|*Listener).(Read*|Write*|Close*|Accept*|Handshake*)",
			"net/http.(Client.)?(Get|Head|Post|PostForm|Do)", "net/http.(Server.)?(ListenAndServe*|Serve*|Shutdown|Close)",
			"net/http.(Error|NotFound|Redirect|SetCookie|ResponseWriter.Write*|Flusher.Flush|*.RoundTrip)",
			"net/rpc.(Dial*|Client.*)", "net/smtp.(Dial|SendMail|Client.*)",
			"database/sql.(DB|Conn|Tx|Stmt).(Exec*|Query*|Prepare*|Begin*|Ping*|Commit|Rollback|Close)",
			"database/sql.Rows?.(Next*|Scan|Close)",
			"syscall.(Read|Write|Open|Close|Kill|Fsync|Unlink|Rename|*Syscall*)"),
		on(streams(0),
			"fmt.F(print|scan)*", "io.(WriteString|Read*)", "io.*.(Read*|Write*|Close*|Seek)", "io/ioutil.ReadAll",
			"bufio.*.(Read*|Write*|Flush|Scan|Peek|Discard)", "encoding/binary.(Read|Write)",
			"encoding/*.(Encoder.Encode*|Decoder.(Decode*|Token))", "encoding/csv.*.(Read*|Write*|Flush)",
			"(text/tabwriter|compress/*).(Reader|Writer).(Read|Write|Flush|Close)"),
		on(streams(1), "(text|html)/template.Template.Execute*"),
		on(streams(0, 1), "io.Copy*"),
		on(wraps, "(bufio|encoding/*|compress/*|text/tabwriter).New(Reader|Writer|Scanner|Encoder|Decoder)*", "io.LimitReader"),
		on(locksMutex, "sync.(Mutex|RWMutex|Locker).*"),
		on(startsGoroutine, "sync.WaitGroup.Go", "(time|context).AfterFunc"),
		on(reports(signals), "sync.(WaitGroup|Cond).*"),
		on(reports(sleeps), "time.Sleep"),
		on(reports(startsTimer), "time.(NewTimer|NewTicker|Tick|(Timer|Ticker).Reset)"),
		on(reports(stopsTimer), "time.(Timer|Ticker).Stop"),
	}
}

// standard is shared by the packages that are checked in parallel. It is filled
// on first use, since the models refer back to it.
var standard struct {
	sync.Mutex
	rules  []rule
	models map[string]model // by fullName
}

func modelOf(name string) model {
	standard.Lock()
	defer standard.Unlock()
	if standard.rules == nil {
		standard.rules = slices.Concat(effectRules(), memoryRules(), waitRules())
		standard.models = map[string]model{}
	}
	m, ok := standard.models[name]
	if !ok {
		m = callsBack
		if i := slices.IndexFunc(standard.rules, func(r rule) bool { return r.names.MatchString(name) }); i >= 0 {
			m = standard.rules[i].model
		}
		standard.models[name] = m
	}
	return m
}

func harmless(*walker, site) *value { return nil }

// callsBack is the default: the function calls the functions that it is given.
func callsBack(w *walker, s site) *value {
	for i, param := range inputs(s.fn.Signature()) {
		if is[*types.Signature](param.Type().Underlying()) {
			w.perhaps(func() { w.invoke(s.at, w.load(s.arg(i)), nil) })
		}
	}
	return nil
}

func reports(p problem) model {
	return func(w *walker, s site) *value {
		w.report(s.at, shortName(s.fn), p)
		return nil
	}
}

func locksMutex(w *walker, s site) *value {
	w.sum.Locks = true
	w.guarded = w.guarded || w.load(s.arg(0)).comesFrom(storedRoot)
	return reports(locks)(w, s)
}

func streams(args ...int) model {
	return func(w *walker, s site) *value {
		for _, i := range args {
			w.stream(s.at, shortName(s.fn), s.arg(i))
		}
		return nil
	}
}

// wraps models a reader or writer that does I/O if the one below it does.
func wraps(w *walker, s site) *value {
	if inMemory(s.arg(0).typ) {
		return nil
	}
	return w.load(s.arg(0))
}

func inMemory(t types.Type) bool {
	name := typeName(t)
	return strings.HasPrefix(name, "bytes.") || strings.HasPrefix(name, "strings.") || strings.HasPrefix(name, "hash")
}

// stream handles a read or write of p. It is I/O unless p is a buffer, or the
// attempt made it: whatever opened a file there has been reported already.
func (w *walker) stream(at ast.Node, what string, p place, via ...string) {
	if inMemory(p.typ) {
		w.grow(at, what, p)
		return
	}
	if w.silenced(at) || isRandom(typeName(p.typ)) {
		return
	}
	for _, o := range w.load(p).origins() {
		switch {
		case w.isParam(o) && (w.helper || typeName(w.roots[o.Root].Type()) == "io.Writer"):
			w.sum.Streams = note(w.sum.Streams, argUse{o, what})
		case o.Root >= w.params && (w.random[w.roots[o.Root]] || isRandom(w.roots[o.Root].Pkg().Path())):
		default:
			w.record(at, doesIO.in(what, via...))
		}
	}
}

// isRandom reports whether a path or typeName is that of a source of random
// bytes. Reading one again does no harm.
func isRandom(name string) bool {
	return strings.HasPrefix(name, "crypto/rand") || strings.HasPrefix(name, "math/rand")
}

// randomSources returns the package's variables that are made from a source of
// random bytes, as those of ID generators are.
func randomSources(info *types.Info) map[*types.Var]bool {
	sources := map[*types.Var]bool{}
	for _, init := range info.InitOrder {
		for n := range ast.Preorder(init.Rhs) {
			id, _ := n.(*ast.Ident)
			if name, ok := info.Uses[id].(*types.PkgName); ok && isRandom(name.Imported().Path()) {
				sources[init.Lhs[0]] = true
			}
		}
	}
	return sources
}
