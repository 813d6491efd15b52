import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { setImmediate } from 'node:timers/promises'
import type { DigestAlgorithm } from './digest-algorithms.js'
import { runRounds } from './digest-rounds.js'
import { runRoundsInWorker } from './digest-workers.js'
import { type BytesLike, isBytesLike } from './encoding.js'
import { Md2 } from './md2.js'

/** Text, bytes, a stream of either, or the `file:` URL of a file to read. */
export type HashSource = BytesLike | AsyncIterable<BytesLike> | URL

// About half a millisecond of work each, which is less than a trip to a worker and a wait behind slow hashes.
const INLINE_ROUNDS = 2048
const INLINE_MD2_ROUNDS = 64
const SLICE_BYTES = 64 * 1024

/** Shiro's recipe: hash the salt and the source, then hash each result again, without the salt. */
export function digestNow(algorithm: DigestAlgorithm, source: BytesLike, salt: Buffer, iterations: number): Buffer {
  if (!isBytesLike(source)) {
    throw new TypeError('the source must be a string or bytes. For a stream or a file URL, use compute()')
  }
  const digest = begin(algorithm, salt).update(asBytes(source)).digest()
  runRounds({ nodeName: algorithm.nodeName, digest, rounds: iterations - 1 })
  return digest
}

/** The same without holding up the event loop. The first round is done here, so no worker sees a password. */
export async function digestLater(
  algorithm: DigestAlgorithm,
  source: HashSource,
  salt: Buffer,
  iterations: number,
): Promise<Buffer> {
  const digest =
    isBytesLike(source) && source.length <= SLICE_BYTES
      ? digestNow(algorithm, source, salt, 1)
      : await digestChunks(algorithm, chunksOf(source), salt)
  const job = { nodeName: algorithm.nodeName, digest, rounds: iterations - 1 }
  if (iterations <= (algorithm.name === 'MD2' ? INLINE_MD2_ROUNDS : INLINE_ROUNDS)) {
    runRounds(job)
    return digest
  }
  // A small Buffer can be a view of Node's shared pool, all of which would be copied to the worker.
  const own = Uint8Array.from(digest)
  digest.fill(0)
  try {
    return Buffer.from(await runRoundsInWorker({ ...job, digest: own }))
  } finally {
    own.fill(0)
  }
}

async function digestChunks(algorithm: DigestAlgorithm, chunks: Chunks, salt: Buffer): Promise<Buffer> {
  const hasher = begin(algorithm, salt)
  for await (const chunk of chunks) {
    if (!isBytesLike(chunk)) throw new TypeError('a stream to hash must give strings or bytes')
    const bytes = asBytes(chunk)
    for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
      if (at > 0) await setImmediate()
      hasher.update(bytes.subarray(at, at + SLICE_BYTES))
    }
  }
  return hasher.digest()
}

type Chunks = Iterable<unknown> | AsyncIterable<unknown>

function chunksOf(source: HashSource): Chunks {
  if (isBytesLike(source)) return [source]
  if (source instanceof URL) return createReadStream(source)
  if (typeof source?.[Symbol.asyncIterator] === 'function') return source
  throw new TypeError('the source must be a string, bytes, a stream or a file URL')
}

interface Hasher {
  update(bytes: Uint8Array): Hasher
  digest(): Buffer
}

function begin({ nodeName }: DigestAlgorithm, salt: Buffer): Hasher {
  return (nodeName === 'md2' ? new Md2() : createHash(nodeName)).update(salt)
}

function asBytes(value: BytesLike): Uint8Array {
  return typeof value === 'string' ? Buffer.from(value) : value
}
