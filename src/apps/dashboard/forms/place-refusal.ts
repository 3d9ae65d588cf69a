import type { ApiError } from '../api/request.ts';
import type { Problems } from './field.ts';

type Issue = { path: string; message: string };

/**
 * Shares out the server's objections among the fields at `paths`. One to what lies inside a field goes to that field,
 * and one that no field owns to the first of `paths`, which is the whole form's.
 */
export function placeRefusal(refusal: Pick<ApiError, 'message' | 'issues'>, paths: readonly string[]): Problems {
  const problems = new Map<string, string>();
  for (const { path, message } of refusal.issues ?? issuesIn(refusal.message)) {
    const owners = paths.filter((one) => path.startsWith(one) && /^[.[]?$/.test(path.charAt(one.length)));
    const owner = owners.sort((a, b) => b.length - a.length)[0] ?? paths[0] ?? '';
    const text = owner === path || !path ? message.charAt(0).toUpperCase() + message.slice(1) : `${path}: ${message}`;
    problems.set(owner, [problems.get(owner), text.replace(/(?<![.?!])$/, '.')].filter(Boolean).join(' '));
  }
  return problems;
}

/** A worker's refusal comes only as text: `The answer is not valid: age: too small; tags[0]: expected string.` */
function issuesIn(message: string): Issue[] {
  const [, list = message] = /^.*? is not valid: (.*)$/s.exec(message) ?? [];
  return list.split(/; (?=[\w$[][^ ]*: |\[")/).map((issue) => {
    const [, path = '', rest = issue] = /^((?:[\w$.]|\[\d+\]|\[".*?"\])+): (.*)$/s.exec(issue) ?? [];
    return { path, message: rest };
  });
}
