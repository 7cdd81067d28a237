"""Hybrid networks by brute force: one full Gaussian for each joint state of the discrete nodes."""

import gzip
import itertools
from functools import cache
from importlib.resources import files

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork, LinearGaussianBayesianNetwork
from scipy.special import logsumexp, softmax

from pgm_facets import ConditionalGaussianCPD, HybridBayesianNetwork, Pouch
from pgm_facets.readwrite import bif


@cache
def example(name):
    """One of the networks that pgmpy ships. Its rounded tables are rescaled to sum to one."""
    folder = files("pgmpy") / "utils" / "example_models"
    if name == "ecoli70":
        return LinearGaussianBayesianNetwork.load(folder / "ecoli70.json")
    text = gzip.decompress((folder / f"{name}.bif.gz").read_bytes()).decode()
    read = bif.loads_network(text, HybridBayesianNetwork)  # pgmpy's reader takes seconds
    network = DiscreteBayesianNetwork(read.edges)
    network.add_cpds(*(cpd.normalize(inplace=False) for cpd in read.cpds))
    return network


def random_network(seed, *, n_discrete=None, n_continuous=None, zeros=False):
    """A DAG with loops. Discrete nodes are d0, d1, ...; columns x0, x1, ..., some in pouches."""
    rng = np.random.default_rng(seed)
    n_discrete = rng.integers(1, 6) if n_discrete is None else n_discrete
    n_continuous = rng.integers(1, 5) if n_continuous is None else n_continuous
    states = {f"d{i}": list("abc"[: rng.choice([1, 2, 2, 3, 3])]) for i in range(n_discrete)}

    def some(names, share):
        return [names[i] for i in rng.permutation(len(names))[:3] if rng.random() < share]

    cpds, columns = {}, []
    for name, own in states.items():
        parents = some(list(cpds), 0.7)
        counts = [len(states[parent]) for parent in parents]
        table = rng.dirichlet(np.ones(len(own)), size=int(np.prod(counts))).T
        if zeros:
            table = np.where(table < 0.2, 0, table)
        table /= table.sum(axis=0)
        cpds[name] = TabularCPD(name, len(own), table, parents or None, counts or None, states)
    for _ in range(n_continuous):
        parents, inputs, p = some(list(states), 0.5), some(columns, 0.5), rng.choice([1, 1, 2, 3])
        k, own = int(np.prod([len(states[name]) for name in parents])), len(columns) + np.arange(p)
        pouch, roots = Pouch([f"x{i}" for i in own]), rng.normal(size=(k, p, p))
        cpds[pouch if p > 1 or rng.random() < 0.5 else pouch.variables[0]] = ConditionalGaussianCPD(
            pouch,
            rng.normal(scale=2, size=(k, p)),
            roots @ roots.mT / p + 0.3 * np.eye(p),
            parents,
            states,
            continuous_evidence=inputs,
            coefficients=rng.normal(scale=0.7, size=(k, p, len(inputs))),
        )
        columns += pouch
    nodes = list(cpds)
    network = HybridBayesianNetwork()
    network.add_nodes_from(nodes[i] for i in rng.permutation(len(nodes)))
    network.add_edges_from((name, node) for node in cpds for name in cpds[node].variables[1:])
    network.add_cpds(*cpds.values())
    return network


def rows_with_missing_cells(network, n_rows, seed, share=0.3):
    rows = network.simulate(n_rows, seed=seed)
    return rows.mask(np.random.default_rng(seed).random(rows.shape) < share)


class Enumeration:
    """Every possible world of the discrete nodes, with its Gaussian, given the evidence."""

    def __init__(self, network, evidence):
        evidence = {name: value for name, value in dict(evidence).items() if not pd.isna(value)}
        self.states = network.states
        cpds = [network.get_cpds(node) for node in nx.topological_sort(network)]
        options = [[evidence[n]] if n in evidence else own for n, own in self.states.items()]
        self.worlds = [dict(zip(self.states, w, strict=True)) for w in itertools.product(*options)]
        logs, self.means, self.covariances = [], [], []
        for world in self.worlds:
            log, columns, mean, covariance = _prior(cpds, world)
            seen = np.array([column in evidence for column in columns], dtype=bool)
            offsets = np.array([evidence[c] for c in columns if c in evidence]) - mean[seen]
            precision = np.linalg.inv(covariance[np.ix_(seen, seen)])
            log += (
                np.linalg.slogdet(precision / (2 * np.pi))[1] - offsets @ precision @ offsets
            ) / 2
            slopes = covariance[:, seen] @ precision
            logs.append(log)
            self.means.append(mean + slopes @ offsets)
            self.covariances.append(covariance - slopes @ covariance[seen])
        self.columns, self.log_probability = columns, logsumexp(logs)
        self.weights = softmax(logs) if np.isfinite(self.log_probability) else None

    def posterior(self, variables):
        table = np.zeros([len(self.states[name]) for name in variables])
        for world, weight in zip(self.worlds, self.weights, strict=True):
            table[tuple(self.states[name].index(world[name]) for name in variables)] += weight
        return table

    def moments(self, columns):
        at = [self.columns.index(column) for column in columns]
        means = np.array(self.means)[:, at]
        within = np.tensordot(self.weights, np.array(self.covariances)[:, at][:, :, at], 1)
        offsets = means - self.weights @ means
        return self.weights @ means, within + offsets.T * self.weights @ offsets


def _prior(cpds, world):
    """log P(world), and the joint Gaussian of all columns in it, built up from the top."""
    log, columns, mean, covariance = 0.0, [], np.zeros(0), np.zeros((0, 0))
    for cpd in cpds:
        if isinstance(cpd, TabularCPD):
            at = tuple(cpd.state_names[name].index(world[name]) for name in cpd.variables)
            log += np.log(cpd.values[at]) if cpd.values[at] else -np.inf
            continue
        joint_states = list(itertools.product(*(cpd.state_names[name] for name in cpd.evidence)))
        row = joint_states.index(tuple(world[name] for name in cpd.evidence))
        slopes = np.zeros((len(cpd.variable), len(columns)))
        slopes[:, [columns.index(name) for name in cpd.continuous_evidence]] = cpd.coefficients[row]
        across = slopes @ covariance
        mean = np.concatenate([mean, cpd.means[row] + slopes @ mean])
        own = cpd.covariances[row] + across @ slopes.T
        covariance = np.block([[covariance, across.T], [across, own]])
        columns += cpd.variable
    return log, columns, mean, covariance
