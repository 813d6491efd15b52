import { GlobTable } from './glob-table.js'
import type { Pattern, PatternSegment } from './pattern.js'

class Node<Item> {
  literals: Map<string, Node<Item>> | undefined
  globs: GlobTable<Node<Item>> | undefined
  one: Node<Item> | undefined
  many: Node<Item> | undefined
  items: Item[] | undefined
  /** The step in which it was last reached, so that no step holds it twice. */
  reached = 0

  /** `repeats`: reached by `**`, and so by any further segment too. */
  constructor(readonly repeats: boolean) {}
}

/** Patterns by their lower-case segments, so that those which cannot match a path are never looked at. */
export class PatternTree<Item> {
  readonly #root = new Node<Item>(false)
  #step = 0

  add(pattern: Pattern, item: Item): void {
    const node = pattern.segments.reduce(childOf<Item>, this.#root)
    if (node.items) node.items.push(item)
    else node.items = [item]
  }

  /** In no order. With `endsInSlash`, also those that have one more `*`. */
  candidates(folded: readonly string[], endsInSlash: boolean): Item[] {
    let nodes: Node<Item>[] = []
    this.#step++
    this.#reach(this.#root, nodes)
    for (const segment of folded) {
      const next: Node<Item>[] = []
      this.#step++
      for (const node of nodes) {
        if (node.repeats) this.#reach(node, next)
        this.#reach(node.literals?.get(segment), next)
        this.#reach(node.one, next)
        if (node.globs) for (const child of node.globs.matching(segment)) this.#reach(child, next)
      }
      nodes = next
    }
    if (endsInSlash) for (const node of [...nodes]) this.#reach(node.one, nodes)
    const found: Item[] = []
    for (const { items } of nodes) if (items) for (const item of items) found.push(item)
    return found
  }

  #reach(first: Node<Item> | undefined, nodes: Node<Item>[]): void {
    for (let node = first; node && node.reached !== this.#step; node = node.many) {
      node.reached = this.#step
      nodes.push(node)
    }
  }
}

function childOf<Item>(node: Node<Item>, { kind, folded }: PatternSegment): Node<Item> {
  if (kind === 'one' || kind === 'many') {
    const child = node[kind] ?? new Node<Item>(kind === 'many')
    node[kind] = child
    return child
  }
  if (kind === 'glob') {
    node.globs ??= new GlobTable()
    return node.globs.obtain(folded, () => new Node(false))
  }
  node.literals ??= new Map()
  const child = node.literals.get(folded) ?? new Node<Item>(false)
  node.literals.set(folded, child)
  return child
}
