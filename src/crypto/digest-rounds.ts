import { absorbMd2, MD2_TABLE } from './md2.js'

export interface RoundsJob {
  /** OpenSSL's name, or `md2`. */
  readonly nodeName: string
  /** The result of the first round. Each further round overwrites it. */
  readonly digest: Uint8Array
  readonly rounds: number
}

// A worker runs this function from its source, so it refers to nothing outside itself.
function repeat({ nodeName, digest, rounds }: RoundsJob, absorb: typeof absorbMd2, table: Uint8Array): void {
  if (nodeName === 'md2') {
    const state = new Uint8Array(64)
    const padding = new Uint8Array(16).fill(16)
    for (let round = 0; round < rounds; round++) {
      absorb(state.fill(0), digest, table)
      absorb(state, padding, table)
      absorb(state, state.slice(48), table)
      digest.set(state.subarray(0, 16))
    }
    return
  }
  const { hash } = process.getBuiltinModule('node:crypto')
  const length = digest.length
  for (let round = 0; round < rounds; round++) {
    // A Buffer for each round would cost ten times the hashing. A short string costs next to nothing.
    const text = hash(nodeName, digest, 'binary')
    for (let at = 0; at < length; at++) digest[at] = text.charCodeAt(at)
  }
}

export function runRounds(job: RoundsJob): void {
  repeat(job, absorbMd2, MD2_TABLE)
}

/** A worker's whole program. With no file to find, it starts alike from source, from `dist` and from a bundle. */
export function workerProgram(): string {
  return `
    const { parentPort } = process.getBuiltinModule('node:worker_threads')
    const [repeat, absorb, table] = [${repeat}, ${absorbMd2}, Uint8Array.of(${MD2_TABLE.join()})]
    parentPort.on('message', (job) => {
      repeat(job, absorb, table)
      parentPort.postMessage(job.digest)
    })`
}
