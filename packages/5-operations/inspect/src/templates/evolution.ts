/** The keywords and functions about obsolescence markers. */
import { type Node, NULL_REV, ShoalError, shortNode } from '@shoal/core';
import type { Marker } from '@shoal/history';
import {
  Concatenation,
  dictOf,
  joined,
  listOf,
  rowsOf,
  type TemplateCall,
  TemplateCollection,
  type TemplateDefinitions,
  TemplateItem,
  type TemplateValue,
  Timestamp,
  toText,
  unwrap,
  WORKING_REV,
} from '@shoal/query';
import type { LogContext } from '../log/context.ts';
import { fateVerb, recorded } from '../log/evolution.ts';
import { perChangeset } from './keywords.ts';

const markersOfLists = new WeakMap<TemplateCollection, ReadonlySet<Marker>>();

export function evolutionSymbols(
  log: LogContext,
  verbosity: string,
): Pick<TemplateDefinitions, 'keywords' | 'functions'> {
  const level = {
    quiet: verbosity === 'quiet',
    verbose: /verbose|debug/.test(verbosity),
    debug: verbosity === 'debug',
  };
  const changesets = (nodes: readonly Node[], name: string) =>
    new TemplateCollection(
      nodes.map((node) => {
        const rev = log.repo.store.changelog.rev(node);
        return new TemplateItem(
          node,
          { rev, fields: { [name]: node } },
          `${rev}:${level.debug ? node : shortNode(node)}`,
        );
      }),
    );
  const withPhases = (nodes: readonly Node[]) => {
    const { items } = changesets(nodes, 'divergentnode');
    const shown = items.map((item) => `${toText(item)} (${log.phase(item.subject.rev ?? NULL_REV)})`);
    return new TemplateCollection(items, undefined, shown.join(' '));
  };
  return {
    keywords: perChangeset({
      instabilities: (rev) => listOf('instability', log.evolution.instabilities(rev)),
      obsfate: (rev) => listOf('fate', log.evolution.describeFates(rev, level)),
      obsolete: (rev) => (log.evolution.isObsolete(rev) ? 'obsolete' : ''),
      predecessors: (rev) => changesets(rev === WORKING_REV ? [] : log.evolution.predecessors(rev), 'predecessor'),
      successorssets(rev) {
        const { items } = listOf(
          'successorset',
          log.evolution.successorSets(rev).map(({ nodes }) => changesets(nodes, 'successor')),
        );
        return new TemplateCollection(items, undefined, joined(items, '; '));
      },
      succsandmarkers: (rev) =>
        rowsOf(
          log.evolution.fates(rev).map(({ nodes, markers }) => ({
            fields: { successors: changesets(nodes, 'successor'), markers: markerList(markers) },
          })),
        ),
      troubles: (rev) => listOf('trouble', log.evolution.instabilities(rev)),
      whyunstable(rev) {
        const items = log.evolution.causes(rev).map(({ instability, reason, node, divergentNodes }) => {
          const fields = { instability, reason, node, divergentnodes: divergentNodes && withPhases(divergentNodes) };
          const others = fields.divergentnodes ? [' ', fields.divergentnodes] : [];
          const shown = new Concatenation([`${instability}:`, ...others, ` ${reason} ${shortNode(node)}`]);
          return new TemplateItem(dictOf(Object.entries(fields)), { fields }, shown);
        });
        return new TemplateCollection(items, undefined, joined(items, '\n'));
      },
    }),
    functions: {
      obsfatedate: {
        parameters: ['markers'],
        run: (call) =>
          listOf(
            'date',
            Array.from(markersOf(call), ({ date }) => new Timestamp(date.seconds, date.offset)),
          ),
      },
      obsfateoperations: {
        parameters: ['markers'],
        run: (call) => listOf('operation', recorded(markersOf(call), 'operation')),
      },
      obsfateusers: { parameters: ['markers'], run: (call) => listOf('user', recorded(markersOf(call), 'user')) },
      obsfateverb: {
        parameters: ['successors', 'markers'],
        run: (call) => fateVerb(listIn(call, 'successors').items.length),
      },
    },
  };
}

function markerList(markers: ReadonlySet<Marker>): TemplateCollection {
  const list = (values: readonly TemplateValue[]) => listOf('item', values);
  const rows = Array.from(markers, ({ predecessor, successors, flags, metadata, date, parents }) =>
    list([
      predecessor,
      list(successors),
      flags,
      list([...metadata].map(list)),
      new Timestamp(date.seconds, date.offset),
      parents ? list(parents) : null,
    ]),
  );
  const collection = listOf('marker', rows);
  markersOfLists.set(collection, markers);
  return collection;
}

function listIn(call: TemplateCall, parameter: string): TemplateCollection {
  const value = unwrap(call.value(parameter));
  if (value instanceof TemplateCollection) return value;
  throw new ShoalError('parse', `parse error: expected a list of ${parameter}, from {succsandmarkers}`);
}

function markersOf(call: TemplateCall): Iterable<Marker> {
  return markersOfLists.get(listIn(call, 'markers')) ?? [];
}
