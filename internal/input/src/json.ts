// JSON that a person wrote. A mistake is told by its line, since a parser's own message could quote a secret.
import { findNodeAtLocation, type Node, type ParseError, parseTree } from 'jsonc-parser/lib/esm/main.js';

export type JsonNode = Node;

export const lineAt = (text: string, offset: number): number => text.slice(0, offset).split(/\r\n?|\n/).length;

/** Each value with its place in the text. `undefined` if it is nested too deeply. */
export function jsonTree(text: string, errors: ParseError[] = []): JsonNode | undefined {
  try {
    return parseTree(text, errors, { disallowComments: true });
  } catch {
    return undefined;
  }
}

/** The value, or the line where the text goes wrong. */
export function parseJson(text: string): { value: unknown } | { line: number } {
  try {
    return { value: JSON.parse(text) };
  } catch {
    const errors: ParseError[] = [];
    jsonTree(text.trimEnd(), errors);
    return { line: lineAt(text, errors[0]?.offset ?? 0) };
  }
}

/** The line of the value at this path, or of the nearest one above it that exists. */
export function lineOf(text: string, path: (string | number)[]): number {
  const tree = jsonTree(text);
  const node = tree && findNodeAtLocation(tree, path);
  return node || path.length === 0 ? lineAt(text, node?.offset ?? 0) : lineOf(text, path.slice(0, -1));
}

/** The first key that its object has had already. `JSON.parse` would drop the earlier value in silence. */
export function repeatedKeyIn(node: JsonNode | undefined): JsonNode | undefined {
  const seen = new Set<unknown>();
  for (const child of node?.children ?? []) {
    const key = child.type === 'property' ? child.children?.[0] : undefined;
    if (key && seen.has(key.value)) return key;
    seen.add(key?.value);
    const repeated = repeatedKeyIn(child);
    if (repeated) return repeated;
  }
  return undefined;
}
