const YES = new Set(['true', 't', '1', 'enabled', 'y', 'yes', 'on'])

/** What was posted. */
export class Fields {
  readonly all: Readonly<Record<string, unknown>>

  constructor(body: unknown) {
    this.all = typeof body === 'object' && body !== null ? (body as Record<string, unknown>) : {}
  }

  /** `user[name]` is found whether or not a parser has nested it. */
  value(name: string): unknown {
    if (Object.hasOwn(this.all, name)) return this.all[name]
    const inside = (outer: unknown, key: string) =>
      typeof outer === 'object' && outer !== null && Object.hasOwn(outer, key) ? Reflect.get(outer, key) : undefined
    return name.replaceAll(']', '').split('[').reduce<unknown>(inside, this.all)
  }

  /** Empty for anything but text. */
  text(name: string): string {
    const value = this.value(name)
    return typeof value === 'string' ? value : ''
  }

  flag(name: string): boolean {
    const value = this.value(name)
    return value === true || value === 1 || YES.has(this.text(name).trim().toLowerCase())
  }
}
