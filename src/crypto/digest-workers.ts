import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { UnavailableError } from '../errors.js'
import { type RoundsJob, workerProgram } from './digest-rounds.js'
import { inTurn } from './hash-queue.js'

const IDLE_MILLIS = 60_000

/** Each resting worker, with the timer that will end it. The queue bounds how many there can be. */
const resting = new Map<Worker, NodeJS.Timeout>()

export function runRoundsInWorker(job: RoundsJob): Promise<Uint8Array> {
  return inTurn(async () => {
    try {
      const worker = wake() ?? start()
      worker.postMessage(job)
      const [digest] = await once(worker, 'message')
      rest(worker)
      return digest as Uint8Array
    } catch (cause) {
      throw new UnavailableError('the worker thread that computes hashes failed', { cause })
    }
  })
}

function start(): Worker {
  // The application's preloads, such as loaders and tracers, have no business in this thread.
  const worker = new Worker(workerProgram(), { eval: true, execArgv: [], env: {} })
  return worker.on('error', () => stopResting(worker))
}

function wake(): Worker | undefined {
  const [worker] = resting.keys()
  if (worker) {
    stopResting(worker)
    worker.ref()
  }
  return worker
}

function rest(worker: Worker): void {
  worker.unref()
  const timer = setTimeout(() => {
    stopResting(worker)
    void worker.terminate()
  }, IDLE_MILLIS)
  resting.set(worker, timer.unref())
}

function stopResting(worker: Worker): void {
  clearTimeout(resting.get(worker))
  resting.delete(worker)
}
