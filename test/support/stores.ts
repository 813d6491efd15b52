import session from 'express-session'

/** A store with only the three required methods. It honours expiry, counts calls, and can be made slow or broken. */
export class PlainStore extends session.Store {
  entries = new Map()
  calls = []
  /** By method: a delay in milliseconds, `fail` or `hang`. */
  faults = {}

  get sessions() {
    return [...this.entries.keys()].filter((id) => !id.startsWith('shiro-'))
  }

  #answer(method, id, done, work) {
    this.calls.push(`${method} ${/^shiro-\w/.exec(id)?.[0] ?? 'session'}`)
    // As some SQL stores do.
    const fault = id.length > 36 ? 'fail' : this.faults[method]
    if (fault === 'hang') return
    setTimeout(() => (fault === 'fail' ? done(new Error(`no route to ${id}`)) : done(null, work())), Number(fault) || 0)
  }

  get(id, done) {
    this.#answer('get', id, done, () => {
      const data = JSON.parse(this.entries.get(id) ?? 'null')
      return data?.cookie.expires && new Date(data.cookie.expires) <= Date.now() ? null : data
    })
  }

  set(id, data, done) {
    const json = JSON.stringify(data)
    this.#answer('set', id, done, () => void this.entries.set(id, json))
  }

  destroy(id, done) {
    this.#answer('destroy', id, done, () => void this.entries.delete(id))
  }
}
