import { UnavailableError } from '../errors.js'

/** Memory stores and the INI realm answer at once, and a request that uses only those makes no promise. */
export type Awaitable<T> = T | PromiseLike<T>

export function isPending<T>(value: Awaitable<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function'
}

export function andThen<T, U>(value: Awaitable<T>, use: (value: T) => Awaitable<U>): Awaitable<U> {
  return isPending(value) ? value.then(use) : use(value)
}

export function allOf<T>(values: Awaitable<T>[]): Awaitable<T[]> {
  return values.some(isPending) ? Promise.all(values) : (values as T[])
}

/** Runs `work`, and hands what it throws or rejects with to `recover`. */
export function attempt<T>(work: () => Awaitable<T>, recover: (error: unknown) => Awaitable<T>): Awaitable<T> {
  let result: Awaitable<T>
  try {
    result = work()
  } catch (error) {
    return recover(error)
  }
  return isPending(result) ? result.then(undefined, recover) : result
}

/** Rejects with UnavailableError when `value` takes longer than `millis`. `what` names who is late. */
export function withinTime<T>(value: Awaitable<T>, millis: number, what: string): Awaitable<T> {
  if (!isPending(value)) return value
  return new Promise<T>((resolve, reject) => {
    const timer = setTimeout(() => reject(new UnavailableError(`${what} did not answer within ${millis} ms`)), millis)
    Promise.resolve(value)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer))
  })
}
