// Secrets as a JSON object: our own export, and what the clouds' tools print.
import { type JsonNode, jsonTree, lineAt, parseJson, repeatedKeyIn } from '@passwd-keyring/input/json';
import { failure } from '../model/errors.js';

type Pair = { key: JsonNode; value: JsonNode };

function pairsOf(object: JsonNode): Pair[] {
  return (object.children ?? []).flatMap(({ children: [key, value] = [] }) => (key && value ? { key, value } : []));
}

const fieldOf = (object: JsonNode | undefined, name: RegExp): JsonNode | undefined =>
  object?.type === 'object' ? pairsOf(object).find(({ key }) => name.test(key.value))?.value : undefined;

/** What is inside the answer of `vault kv get -format=json`, or of `aws ssm get-parameters`. */
function unwrapped(root: JsonNode): JsonNode {
  const data = fieldOf(root, /^request_id$/) && fieldOf(root, /^data$/);
  if (data) return (fieldOf(data, /^metadata$/)?.type === 'object' && fieldOf(data, /^data$/)) || data;
  const parameters = fieldOf(root, /^Parameters?$/);
  return parameters?.children ? parameters : root;
}

/** No message quotes the file, but for a name. */
export function readJsonValues(text: string, file: string, onWarning: (message: string) => void): Map<string, string> {
  const at = (line: number): string => `${file}:${line}: line ${line}`;
  function refuse(node: JsonNode | undefined, what: string): never {
    throw failure('CONFIG', `${at(lineAt(text, node?.offset ?? 0))} ${what}`);
  }

  const parsed = parseJson(text);
  if ('line' in parsed)
    throw failure(
      'CONFIG',
      `${at(parsed.line)} is not valid JSON. JSON has no comments, and no comma after a last item.`,
    );
  const root = jsonTree(text) ?? refuse(undefined, 'is nested too deeply.');
  // `aws secretsmanager get-secret-value` has the object as text.
  const inner = fieldOf(root, /^ARN$/) && fieldOf(root, /^Secret(String|Binary)$/);
  if (inner && !/^\s*\{/.test(inner.value)) refuse(inner, 'has one value, and no names. Store it with "secret set".');
  if (inner) return readJsonValues(inner.value, `${file} (SecretString)`, onWarning);
  const repeated = repeatedKeyIn(root);
  if (repeated) refuse(repeated, `has ${JSON.stringify(repeated.value)} a second time.`);

  /** As Azure, Infisical and AWS's Parameter Store list them. */
  function pairIn(item: JsonNode): Pair {
    const [key, value] = [fieldOf(item, /^(name|key)$/i), fieldOf(item, /^value$/i)];
    if (key?.type !== 'string' || !value) refuse(item, 'has an item that is not an object with a name and a value.');
    // A parameter's name is its whole path.
    return { key: { ...key, value: key.value.replace(/^\/(.*\/)?/, '') }, value };
  }

  const content = unwrapped(root);
  if (!content.children) refuse(content, 'must be an object of names and values.');
  const isOneItem = [/^(name|Name)$/, /^(value|Value)$/, /^(id|ARN)$/].every((field) => fieldOf(content, field));
  const items = content.type === 'array' ? content.children : isOneItem ? [content] : undefined;
  const values = new Map<string, string>();
  for (const { key, value } of items?.map(pairIn) ?? pairsOf(content)) {
    const name = JSON.stringify(key.value);
    if (values.has(key.value)) refuse(key, `has ${name} a second time.`);
    if (value.children) refuse(value, `gives ${name} an ${value.type}. To store JSON as a value, make it text.`);
    // A number stays as it is written: 1.10 is not 1.1, and a long one is not rounded.
    const written = text.slice(value.offset, value.offset + value.length);
    if (value.type === 'null') onWarning(`${at(lineAt(text, value.offset))} has null for ${name}, which was left out.`);
    else values.set(key.value, value.type === 'string' ? value.value : written);
  }
  return values;
}
