# The vocabulary of generated papers: each subject's terms. The subjects rise and fade in this order.
Logic: theorem, proof, axiom, modal logic, formula, satisfiability, quantifier, lemma, calculus, predicate, induction, tableau, clause, negation, sequent, entailment, unification, soundness
Compilers: compiler, register allocation, loop, instruction, parser, bytecode, inlining, garbage collection, pointer, linker, interpreter, basic block, alias, assembler, lexer, branch, macro, operand
Numerical Analysis: matrix, eigenvalue, finite element, solver, preconditioner, convergence, polynomial, interpolation, quadrature, residual, differential equation, factorization, rounding, stencil, integral, multigrid, derivative, pivot
Operating Systems: kernel, thread, virtual memory, scheduler, interrupt, driver, page fault, hypervisor, semaphore, daemon, syscall, mutex, deadlock, shell, preemption, container, swap, bootloader
Graph Theory: vertex, edge, spanning tree, clique, coloring, matching, cycle, treewidth, planarity, degree, minor, hypergraph, diameter, forest, isomorphism, girth, digraph, tournament
Databases: query, transaction, relational schema, index, tuple, join, optimizer, concurrency control, view, rollback, buffer pool, cardinality, commit, warehouse, table, isolation, cursor, trigger
Circuit Design: transistor, voltage, chip, clock, wire, leakage, floorplan, capacitor, logic synthesis, silicon, wafer, amplifier, netlist, latch, resistor, oscillator, lithography, diode
Graphics: mesh, rendering, ray tracing, texture, shader, polygon, animation, illumination, surface, shadow, spline, voxel, reflection, rasterizer, sprite, gloss, triangle, viewport
Networking: packet, router, congestion control, bandwidth, traffic, switch, backbone, throughput, header, gateway, multicast, peering, datagram, firewall, subnet, jitter, tunnel, handshake
Speech: speech, speaker, phoneme, acoustic model, microphone, pitch, utterance, vowel, prosody, voice, spectrogram, accent, reverberation, syllable, transcript, formant, loudness, vocoder
Information Retrieval: document, ranking, search engine, relevance, snippet, click, crawler, inverted file, keyword, collection, recall, passage, hyperlink, thesaurus, stemming, pagerank, catalogue, librarian
Distributed Systems: replica, consensus, leader election, quorum, consistency, broadcast, failure detector, ledger, partition, gossip, checkpoint, lease, shard, heartbeat, membership, timestamp, failover, coordinator
Software Testing: bug, test suite, developer, coverage, fault, refactoring, patch, repository, assertion, regression, fuzzer, code review, defect, release, debugger, maintainer, mock, backlog
Cryptography: cipher, encryption, public key, signature, hash, adversary, plaintext, elliptic curve, secret, nonce, commitment, lattice, decryption, oracle, certificate, padding, cryptanalysis, trapdoor
Interaction Design: interface, gesture, usability, touch screen, participant, menu, keyboard, gaze, widget, prototype, haptics, stylus, questionnaire, accessibility, headset, icon, button, joystick
Statistics: posterior, likelihood, estimator, variance, prior, markov chain, covariate, bootstrap, hypothesis, quantile, outlier, confidence interval, copula, bias, median, mixture, density, censoring
Wireless: antenna, channel, fading, base station, spectrum, interference, relay, beamforming, transmitter, receiver, modulation, handover, carrier, radio, uplink, downlink, waveform, multipath
Bioinformatics: gene, protein, genome, sequence alignment, mutation, cell, enzyme, chromosome, amino acid, phylogeny, molecule, tissue, nucleotide, pathway, ribosome, allele, peptide, microarray
Game Theory: auction, bidder, equilibrium, player, payoff, price, incentive, coalition, social welfare, strategy, market, revenue, voter, bargaining, seller, buyer, regret, lottery
Education: student, teacher, course, classroom, curriculum, tutor, exam, lecture, homework, school, quiz, grade, textbook, pedagogy, campus, pupil, syllabus, literacy
Music Computing: melody, chord, rhythm, song, tempo, timbre, harmony, piano, composer, playlist, genre, beat, guitar, orchestra, lyric, singer, drum, concert
Linguistics: sentence, translation, grammar, corpus, verb, noun phrase, lexicon, morphology, pronoun, discourse, treebank, paraphrase, idiom, adjective, dialect, tagger, synonym, metaphor
Robotics: robot, manipulator, motion planning, gripper, trajectory, actuator, odometry, obstacle, torque, locomotion, kinematics, gait, wheel, arm, drone, grasp, servo, humanoid
Remote Sensing: satellite, radar, vegetation, land cover, soil, ocean, glacier, crop, rainfall, terrain, aerosol, flood, orbit, wetland, drought, canopy, lidar, coastline
Medical Informatics: patient, diagnosis, hospital, clinical trial, physician, therapy, symptom, disease, nurse, drug, surgery, tumour, prescription, triage, dose, biopsy, vaccine, ward
Transport: vehicle, road, traffic light, passenger, lane, railway, timetable, freight, intersection, pedestrian, bus, parking, highway, commuter, taxi, fleet, airport, toll
Malware Defence: malware, attacker, intrusion detection, exploit, vulnerability, botnet, phishing, sandbox, password, ransomware, honeypot, forensics, worm, backdoor, spam, rootkit, antivirus, breach
Social Media: friend, tweet, community, follower, rumour, hashtag, sentiment, blog, influencer, opinion, forum, cascade, profile, troll, meme, celebrity, homophily, moderator
Energy Systems: battery, power grid, turbine, solar panel, electricity, tariff, inverter, substation, wind, outage, meter, fuel, emission, charger, heating, reactor, blackout, transformer
Computer Vision: image, camera, object detection, pixel, segmentation, stereo, optical flow, contour, scene, pose, occlusion, silhouette, disparity, photograph, landmark, blur, keypoint, panorama
Quantum Computing: qubit, entanglement, quantum gate, superposition, decoherence, photon, teleportation, amplitude, spin, hamiltonian, annealer, ion trap, fidelity, ancilla, stabilizer, boson, laser, cavity
Deep Learning: neuron, gradient descent, layer, training, activation, convolution, dropout, backpropagation, epoch, attention, encoder, perceptron, overfitting, tensor, embedding, logit, minibatch, pooling
