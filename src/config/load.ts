import { ConfigurationError } from '../errors.js'
import { atEntry, inFile, type Reading, warnOfLineBreaks } from '../ini/reading.js'
import { Variables } from '../ini/variables.js'
import type { Plugin } from '../plugin/define-plugin.js'
import type { Host } from '../plugin/host.js'
import type { LastingState } from '../subject/lasting-state.js'
import { SecurityManager } from '../subject/security-manager.js'
import type { Warn, Warning } from '../support/log.js'
import { messageOf } from '../support/text.js'
import { FilterChainResolver, type Site } from '../web/site.js'
import { assembleRealms, fillRealm } from './assemble-realms.js'
import { assembleSite } from './assemble-site.js'
import { describeClasses, entriesFor } from './class-table.js'
import { IniRealm } from './classes/core.js'
import { EMPTIED, hasLines, refuseEmptiedResources } from './emptied-files.js'
import { Injector } from './injector.js'
import type { Journal } from './journal.js'
import { ObjectGraph } from './object-graph.js'
import type { ShiroOptions } from './options.js'
import { setUpPlugins } from './set-up-plugins.js'
import { type Location, readSections, type Sections } from './source.js'
import { warnOfOverruled, warnOfUnused } from './unused.js'

/** A configuration that has been read and put together. No object has been started. */
export interface Loaded {
  readonly location: Location
  readonly sections: Sections
  readonly graph: ObjectGraph
  readonly manager: SecurityManager
  readonly site: Site
  readonly host: Host
  /** The application's. */
  readonly plugins: readonly Plugin[]
  readonly warnings: readonly Warning[]
  /** What only `shiro check` says. */
  readonly advice: readonly Warning[]
  /** The keys of the options `classes` and `objects`. */
  readonly suppliedNames: readonly string[]
}

export interface LoadSettings {
  readonly location: Location
  readonly lasting: LastingState
  readonly journal: Journal
  /** Stand in for what only the application has, and run none of its code. */
  readonly lenient: boolean
  /** On a reload, the configuration in force. */
  readonly replaces?: Loaded | undefined
}

export function load(options: ShiroOptions, { location, lasting, journal, lenient, replaces }: LoadSettings): Loaded {
  const { file, path, folder } = location
  const warnings: Warning[] = []
  const warn: Warn = (code, message, line) => warnings.push({ code, message, line })
  const reading: Reading = { variables: new Variables(options.env ?? process.env, folder), warn }
  return inFile(file, () => {
    const sections = readSections(options, path, warn)
    if (replaces && hasLines(replaces.sections) && !hasLines(sections)) throw new ConfigurationError(EMPTIED)
    const { plugins = [] } = options
    const pluginFilters = Object.assign({}, ...plugins.map(({ filters }) => filters))
    const graph = new ObjectGraph(options.objects ?? {}, lenient, journal, pluginFilters)
    const predefinedRealm = graph.get('iniRealm') as IniRealm
    fillRealm(predefinedRealm, sections, reading)
    const sources = { classes: { ...classesOf(plugins), ...options.classes }, folder, lenient }
    const injector = new Injector(graph, sources, reading)
    injector.run([...sections.main, ...sections.filters])
    review(graph, warn)

    const manager = rootObject(graph, 'securityManager', SecurityManager)
    const resolver = rootObject(graph, 'filterChainResolver', FilterChainResolver)
    const redefined = graph.get('iniRealm')
    const takesOver = redefined !== predefinedRealm && redefined instanceof IniRealm && !redefined.resourcePath
    if (takesOver) fillRealm(redefined, sections, reading)
    const iniRealm = takesOver ? redefined : predefinedRealm
    assembleRealms(graph, manager, iniRealm, folder, reading)
    if (replaces) refuseEmptiedResources(graph, replaces.manager.realms, folder)
    atEntry({ key: 'securityManager', line: graph.lineOf(manager, 'cacheManager') }, () =>
      manager.prepare(lasting, { iniRealm, sessionName: options.session?.name }),
    )
    const site = assembleSite(sections.urls, { graph, resolver, services: manager.services, options, file }, reading)
    const { host, advice } = setUpPlugins(plugins, { graph, manager, site, warn })
    injector.finish()
    warnOfLineBreaks(Object.values(sections), reading)
    warnOfUnused(graph, manager, warn)
    warnOfOverruled(graph, manager, options.session ?? {}, warn)
    const suppliedNames = Object.keys({ ...options.classes, ...options.objects })
    return { location, sections, graph, manager, site, host, plugins, warnings, advice, suppliedNames }
  })
}

function classesOf(plugins: readonly Plugin[]): NonNullable<ShiroOptions['classes']> {
  const entries = plugins.flatMap(({ classes = [] }) => classes)
  describeClasses(entries)
  return Object.fromEntries(entries.flatMap(({ names, type }) => names.map((name) => [name, type as new () => object])))
}

function review(graph: ObjectGraph, warn: Warn): void {
  for (const [object, line] of graph.lines) {
    if (graph.isOpaque(object)) continue
    for (const entry of entriesFor(object)) {
      const notices = atEntry({ key: entry.type.name, line }, () => {
        try {
          return entry.review?.(object) ?? []
        } catch (cause) {
          const reason = cause instanceof ConfigurationError ? cause.reason : messageOf(cause)
          throw new ConfigurationError(reason, { line: graph.lineFor(object, reason), cause })
        }
      })
      for (const { code, message } of notices) warn(code, message, line)
    }
  }
}

function rootObject<T extends object>(graph: ObjectGraph, name: string, type: new () => T): T {
  const { object, line } = graph.definitions.get(name) ?? {}
  if (object instanceof type) return object
  throw new ConfigurationError(
    `"${name}" must be a ${type.name}, the built-in one. Remove this line, or choose another name for the object.`,
    { line },
  )
}
