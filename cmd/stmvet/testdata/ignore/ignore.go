package ignore

import "github.com/mvtl/mvtl/stm"

func trace() {
	println() //stmvet:ignore every attempt is traced on purpose
}

func counted() (attempts int) {
	_ = stm.Atomically(func(stm.Tx) error {
		attempts++ //stmvet:ignore counts the reruns on purpose
		return nil
	})
	return attempts
}

func silenced(tx stm.Tx) {
	println() //stmvet:ignore covers this line only
	println() // want `does I/O`

	//stmvet:ignore covers the next line,
	// after the rest of the reason
	println()
	println() // want `does I/O`

	println() //stmvet:ignore // want `stmvet:ignore needs a reason`
	println() //stmvet:ignored is another word // want `does I/O`
	trace()
}
