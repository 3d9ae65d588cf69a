import { chooseGraph, loadGraphs } from '../graphs/load-graphs.ts';
import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';

type Given = CommonFlags & { file: string; graph?: string; format: 'mermaid' | 'plantuml' };

export default async function diagram(given: Given): Promise<void> {
  const { file, format } = given;
  const graph = chooseGraph(await loadGraphs([file]), file, given.graph);
  const text = (format === 'mermaid' ? graph.toMermaid() : graph.toPlantUML()).trimEnd();
  show(given, { graph: graph.name, format, diagram: text }, text);
}
